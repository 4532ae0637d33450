"""What the readings of a series say before any model is fitted to them."""
