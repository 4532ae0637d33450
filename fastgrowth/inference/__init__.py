"""What follows from fits: growth figures, bootstrap intervals, model choice and contrasts."""
