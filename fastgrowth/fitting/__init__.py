"""From a dataset, through starts and chunks on joblib, to diagnosed fits."""
