"""Models of a positive series, such as a volume, a realized variance or a GDP (Forstinger 2018)."""
