"""`densfc fit-acd`."""
