"""Autoregressive conditional duration models, with or without a smooth trend."""
