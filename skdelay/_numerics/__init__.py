"""The mathematics, on plain arrays.

Frequency ``x`` is in units of the sweep's bandwidth and time ``t`` in cells, one cell being
``1 / (2 * bandwidth)``. A delay ``t`` is therefore ``exp(-1j * pi * x * t)``.

Each subject has a folder, whose first file tells its steps; what they share lies beside them.
Modules that the plain command loads reach SciPy as ``scipy.name``, which imports on first use.
"""
