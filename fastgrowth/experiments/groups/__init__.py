"""Means and contrasts of groups, with the series as the replicates."""
