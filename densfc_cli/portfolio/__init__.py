"""Books of positions: their holdings, their aligned market, and what they made."""
