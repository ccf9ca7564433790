"""The report of `evaluate` as tables for a paper."""
