"""The figures of `--plot`."""
