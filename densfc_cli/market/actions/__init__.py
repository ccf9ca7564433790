"""Splits and dividends: reading them, judging whether prices reflect them, and making total returns."""
