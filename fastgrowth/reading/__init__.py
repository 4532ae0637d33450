"""From a file as it was saved to a Dataset: bytes, then a grid of cells, then blocks, then readings, then series."""
