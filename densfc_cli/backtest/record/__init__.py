"""Stored forecasts beside new ones: what has changed, and how to keep what was published.

All but `series_record` are functions of one symbol's tables, and know nothing of how those were made.
"""
