"""Tables and instrument exports in, results out."""
