"""Time-series recursions and their fits, on arrays: what several families of models share."""
