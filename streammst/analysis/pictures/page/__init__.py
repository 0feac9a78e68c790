"""The HTML page: one file with the data, and the code in `assets/` that draws it."""
