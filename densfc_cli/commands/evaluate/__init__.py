"""`densfc evaluate`."""
