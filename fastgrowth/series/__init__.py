"""Many series in memory, and how they are cut into chunks and spread over workers."""
