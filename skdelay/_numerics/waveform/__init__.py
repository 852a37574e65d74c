"""From any sweep to a step, a pulse or an impedance against time, with an uncertainty interval.

1. `low_band` continues the lowest points causally down to DC, with the uncertainty of doing so.
2. `traces` integrates that model at the low end and the data elsewhere. No point is interpolated.
3. `edge` finds where the step first reaches half its final value.
4. `impedance` peels the earlier reflections off the step of a reflection.
"""
