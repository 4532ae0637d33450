"""A user's plain function as a model: reading its arguments, recording what it computes, and guessing a start."""
