"""From bytes or a frame to a `Grid` for each sheet."""
