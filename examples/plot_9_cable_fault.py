"""
How long is this cable, and where is the fault?
===============================================

Thirty metres of 53 ohm coaxial cable with its far end open, swept from the near end only, on an
analyser with noise and calibration residue. At 11.4 m, ten centimetres of it have been crushed.
"""

import matplotlib.pyplot as plt
import numpy as np
from bench import OPEN, chain, measured, section

from skdelay import (
    ArrivalsDisplay,
    LineComparisonDisplay,
    datasets,
    find_arrivals,
    measure_cable,
)

f = np.linspace(1e6, 1e9, 1000)
sections = [(53, 11.4), (38, 0.1), (53, 18.5)]
cable = measured(chain(f, [section(f, ohms, m, decibels=0.25) for ohms, m in sections], OPEN))

found = measure_cable(cable, velocity_factor=0.66)
low, high = found.length_interval
print(f"{found.length:.2f} m ({low:.2f} to {high:.2f}), {found.end}, {found.status}")
print(f"{found.impedance:.1f} ohms; this sweep reaches {found.reach:.0f} m")

# %%
# The arrivals are the connector, the fault, the open end, and an echo that has bounced once more
# between the last two. The fault's first lobe is negative, as for any drop in impedance. Loss makes
# the open end look far smaller than 1.

arrivals = find_arrivals(cable, velocity_factor=0.66, tolerance=0.05)
print(arrivals[["distance", "amplitude", "status"]].round(3))

figure, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ArrivalsDisplay(arrivals, cable).plot(ax)

# %%
# On a board, two lengths of one line give the material: whatever they share cancels.

short, long = (datasets.line(t, loss_db=t * 6e9, noise=3e-4) for t in (0.4e-9, 1.05e-9))
LineComparisonDisplay.from_networks(measured(short, 1), measured(long, 2), length=0.1)
