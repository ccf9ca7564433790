"""The daily table, and realized measures."""
