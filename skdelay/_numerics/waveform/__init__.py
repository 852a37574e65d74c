"""From any sweep to a step, a pulse or an impedance against time, with a band around it.

The response to a Gaussian step is ``H(0) / 2 + 1/pi * integral of Im(H G exp(jwt)) / w``. The
weight 1 / w makes the lowest frequencies count most, and those below the first point too.

1. `low_band` continues the lowest points causally down to DC, with the uncertainty of doing so.
2. `traces` integrates that model at the low end and the data elsewhere. No point is interpolated.
3. `edge` finds where the step first reaches half its final value.
4. `impedance` peels the earlier reflections off the step of a reflection.
"""
