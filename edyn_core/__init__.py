"""Empirical dynamics of longitudinal data."""
