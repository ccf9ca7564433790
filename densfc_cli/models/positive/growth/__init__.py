"""Trends, random walks and their averages, for series that grow."""
