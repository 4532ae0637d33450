"""Series to a solution without a law: a penalised spline for ln x, one series a lane."""
