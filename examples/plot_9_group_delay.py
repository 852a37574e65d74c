"""
Is the ripple in this cable's delay real, and does its twin match it?
=====================================================================

A 75 ohm cable between 50 ohm ports has a ripple in its group delay. The plain difference of the
phase buries it in noise, and an aperture wide enough to calm the noise flattens it.
"""

import matplotlib.pyplot as plt
import numpy as np
from bench import chain, measured, travel

from skdelay import DelayComparisonDisplay, GroupDelayDisplay, compare_delays, group_delay

f = np.linspace(10e6, 2e9, 2001)
cable, twin = (
    measured(chain(f, [(75, travel(f, metres))]), seed, noise=3e-3)
    for seed, metres in enumerate([0.5, 0.5004])
)
print(group_delay(cable, entries="S21", frequencies=[0.5e9, 1e9]).to_string())

plain = -np.gradient(np.unwrap(np.angle(cable.s[:, 1, 0])), 2 * np.pi * f)
wide = np.convolve(plain, np.ones(101) / 101, "valid")
figure, ax = plt.subplots(figsize=(9, 3.8), layout="constrained")
ax.plot(f / 1e9, plain * 1e9, color="0.85", label="difference of the phase")
ax.plot(f[50:-50] / 1e9, wide * 1e9, color="C1", label="with an aperture of 5 %")
ax.plot(f / 1e9, group_delay(cable, entries="S21")["group_delay"] * 1e9, label="group_delay")
ax.set(xlabel="frequency (GHz)", ylabel="group delay of S21 (ns)", ylim=(2, 3.2))
ax.legend(ncols=3)

# %%
# The Display draws the interval too.

GroupDelayDisplay.from_network(cable, entries="S21")

# %%
# The twin is 0.4 mm longer, which is 2.02 ps: under a hundredth of this sweep's resolution.

print(compare_delays(cable, twin, entries="S21").to_string())
DelayComparisonDisplay.from_networks(cable, twin)
