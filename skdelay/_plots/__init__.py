"""Plots. `drawing` takes plain results, so the report shares it with the public `displays`."""
