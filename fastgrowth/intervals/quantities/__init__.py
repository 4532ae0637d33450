"""A quantity: a user's own function of the parameters and growth figures, with its error and its interval."""
