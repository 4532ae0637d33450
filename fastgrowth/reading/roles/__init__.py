"""From a `Block` to its `Roles`: which columns hold readings, and which tell the series apart."""
