"""The durations between trades."""
