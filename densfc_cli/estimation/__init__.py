"""The optimiser, maximum likelihood and standard errors, on many windows at once."""
