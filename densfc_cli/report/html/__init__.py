"""The report of `evaluate` as one HTML page, which needs no network and no scripts."""
