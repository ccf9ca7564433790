"""Checks on a finished series."""
