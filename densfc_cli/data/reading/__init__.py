"""From a file's bytes to columns of numbers and times, in batches."""
