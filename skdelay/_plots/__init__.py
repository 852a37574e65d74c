"""Plots. `drawing` and `waves` take plain results, and serve the report and the `displays`."""
