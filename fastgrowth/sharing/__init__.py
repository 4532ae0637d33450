"""Fitting series together, with some parameters common to them."""
