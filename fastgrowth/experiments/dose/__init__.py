"""A figure against dose: reading the doses, fitting the curve, and the table of EC50s."""
