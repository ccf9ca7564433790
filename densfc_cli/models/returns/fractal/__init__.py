"""A day's density from its bars', by their scaling law (Hallam and Olmo 2013; Hallam 2013)."""
