"""Series fitted together, with parameters in common."""
