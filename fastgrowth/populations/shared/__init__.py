"""Parameters that the series of a group have in common."""
