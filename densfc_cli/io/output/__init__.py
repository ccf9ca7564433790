"""Outputs: their names, their bytes, and how they come to be on disk whole."""
