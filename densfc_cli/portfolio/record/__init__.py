"""A book's stored tables, and what a later run must know of them.

updating   --update and --keep-published
coverage   from which origin a run must forecast
held       the holdings behind the stored forecasts, from which their outcomes come
digests    whether the prices or the holdings of earlier days have changed
"""
