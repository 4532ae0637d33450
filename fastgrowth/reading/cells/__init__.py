"""What a single cell says: a number, a time or a heading. A `Grid` is a sheet of such cells."""
