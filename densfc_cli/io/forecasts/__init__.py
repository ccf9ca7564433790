"""Forecast files, densfc's own and other tools', as `evaluate` reads them."""
