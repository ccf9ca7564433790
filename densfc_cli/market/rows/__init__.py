"""Raw rows made fit to use: in range, in order, and without bad ticks."""
