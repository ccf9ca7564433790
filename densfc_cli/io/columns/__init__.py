"""Which column is the time, the price, and so on."""
