"""The mathematics, on plain arrays.

Frequency ``x`` is in units of the sweep's bandwidth and time ``t`` in cells, one cell being
``1 / (2 * bandwidth)``. A delay ``t`` is therefore ``exp(-1j * pi * x * t)``.
"""
