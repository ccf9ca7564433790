"""`densfc hurst` and `densfc test-unifractal`."""
