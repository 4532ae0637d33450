"""A fitted model as a file of plain JSON, and predictions from it. `document.py` has the layout of the file."""
