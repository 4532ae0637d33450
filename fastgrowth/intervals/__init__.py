"""How sure an answer is: the bootstrap, the spline's posterior, and a population's table."""
