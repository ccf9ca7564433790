"""densfc: forecast densities of returns. The command line and `api` are the interface; the rest is internal."""

__version__ = "0.5.0"
