"""From series to a solution, by a growth law."""
