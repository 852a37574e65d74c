"""The mathematics, on plain arrays.

Frequency ``x`` is in units of the sweep's bandwidth and time ``t`` in cells, one cell being
``1 / (2 * bandwidth)``. A delay ``t`` is therefore ``exp(-1j * pi * x * t)``. A sweep's *period* is
its alias-free range, and a *lobe* is the main lobe of one arrival in the windowed impulse response.
To *advance* a response is to make it earlier. A late echo *wraps* if it is time-aliased. A *share*
is a fraction, from 0 to 1. A prime on a matrix is its transpose, and ``N`` counts a sweep's points.

Each subject has a folder, whose first file lists its steps; what they share lies beside them. Each
algorithm's module gives its equations under Notes. "The paper" is Barannyk, Tran, Elshabini and
Barlow (2015); see `continuation.series`.

A constant's comment ends with where it comes from. It is derived, or a convention, or a bound on
the work, or was chosen by timing or by trial. Each module names what its trials were on:

- the *development networks* are those of ``examples/circuits.py`` that are not held out;
- the *bench* is ``examples/bench.py``, which adds noise and a calibration's ripple to a network;
- the *measured lines* are the public files that ``docs/performance.rst`` names, one of which is the
  *measured cable*.

A value from a trial works on those, and is no optimum.

Modules that the plain command loads reach SciPy as ``scipy.name``, which imports on first use.
"""
