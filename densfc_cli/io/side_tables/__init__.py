"""Small tables beside the prices: events, holdings and scenarios."""
