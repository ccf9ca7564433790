"""Raw rows made fit to use: condensed, in range, in order, in percent, and without bad ticks."""
