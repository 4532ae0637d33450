"""Comparing optimizers on growth-curve problems."""
