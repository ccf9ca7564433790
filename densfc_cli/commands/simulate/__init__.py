"""`densfc simulate`."""
