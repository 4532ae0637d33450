"""What the design of the experiment adds to a `Dataset`: labels from a plate map, blanks and pools."""
