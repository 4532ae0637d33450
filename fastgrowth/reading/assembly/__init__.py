"""From blocks and their roles to `Readings`, one to a row, and from those to a `Dataset`."""
