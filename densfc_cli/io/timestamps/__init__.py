"""Dates and times in their many spellings, and the clock that they are read on."""
