"""Growth figures and bands, read off a curve."""
