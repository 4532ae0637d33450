"""Confidence intervals from refits to resampled data."""
