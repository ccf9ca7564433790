"""Every model's forecasts of simulated data, stored so that none can move while the version stays."""
