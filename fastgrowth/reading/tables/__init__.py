"""From a `Grid` to its `Block`s: the tables in it, found by their structure."""
