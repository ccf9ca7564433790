"""Intraday rows sampled as bars."""
