"""The mathematics, on plain arrays.

Frequency ``x`` is in units of the sweep's bandwidth and time ``t`` in cells, one cell being
``1 / (2 * bandwidth)``. A delay ``t`` is therefore ``exp(-1j * pi * x * t)``. A sweep's *period* is
its alias-free range, and a *lobe* is the main lobe of one arrival in the windowed impulse response.

Each subject has a folder, whose first file lists its steps; what they share lies beside them. Each
algorithm's module gives its equations under Notes. "The paper" is Barannyk, Tran, Elshabini and
Barlow (2015); see `continuation.series`. Unless its comment derives it, a constant was chosen by
trial: on the development networks of ``examples/circuits.py``, the paper's examples, the bench of
``examples/bench.py`` and the public measurements that the manual names.

Modules that the plain command loads reach SciPy as ``scipy.name``, which imports on first use.
"""
