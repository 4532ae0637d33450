"""Screens: from a stack of plates to a list of hits."""
