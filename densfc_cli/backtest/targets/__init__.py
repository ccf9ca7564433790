"""One small class for each kind of target: all that the driver must know of it."""
