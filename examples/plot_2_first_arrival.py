"""
What if the first arrival is not the largest?
=============================================

A little of this signal takes a short cut, and arrives 0.4 ns before the rest. Group delay follows
the strong arrival. A model that takes that delay out is left with a part before time zero.
"""

import matplotlib.pyplot as plt
import numpy as np

from skdelay import DelayEstimator, ImpulseResponseDisplay, check_causality, datasets

f, h, truth = datasets.weak_first_arrival()
print(f"The true delay is {truth * 1e9:.3f} ns")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for method in ("auto", "phase_slope", "peak", "minimum_phase"):
    delay = DelayEstimator(method=method).fit(f, h).delay_
    rest = check_causality(f, h * np.exp(2j * np.pi * f * delay))
    print(f"{method:14}{delay * 1e9:.3f} ns; with that taken out, the data is {rest.verdict}")

fitted = DelayEstimator().fit(f, h)
group_delay = -np.gradient(np.unwrap(np.angle(h)), 2 * np.pi * f)
left.plot(f / 1e9, group_delay * 1e9, label="group delay")
left.axhline(fitted.delay_ * 1e9, color="C3", label="onset")
left.set(xlabel="frequency (GHz)", ylabel="ns", title="Group delay never comes near the onset")
left.legend()
ImpulseResponseDisplay.from_estimator(fitted, ax=right)
