"""densfc: forecast densities of returns. The command line is the interface; every module is internal."""

__version__ = "0.4.0"
