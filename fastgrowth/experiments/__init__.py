"""What an experiment asks of its fits: contrasts between groups, dose response, and the choice of a model."""
