"""Results as tables, files, plots and the HTML report."""
