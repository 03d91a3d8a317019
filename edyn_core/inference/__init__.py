"""What follows from a fit: bands, regimes, sensitivity, forecasts and comparisons of groups."""
