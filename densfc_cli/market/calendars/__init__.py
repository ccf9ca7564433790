"""Trading hours, known in advance or read off the data, and the spacing of dates."""
