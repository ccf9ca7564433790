"""Running a task for each symbol: in this process, in several, or on Dask; and resuming."""
