"""Regressions of log realized variance on its own past, and the first edition of `auto`."""
