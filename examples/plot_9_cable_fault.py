"""
Where is the fault in this cable?
=================================

Thirty metres of coaxial cable with its far end open, swept from the near end only. Somewhere, ten
centimetres of it have been crushed, which lowers their impedance.
"""

import matplotlib.pyplot as plt
import numpy as np
import skrf
from scipy.constants import speed_of_light

from skdelay import ArrivalsDisplay, find_arrivals

VELOCITY_FACTOR = 0.66
f = np.linspace(1e6, 1e9, 1000)


def through(metres, ohms, load):
    """The impedance seen into a length of cable that loses 0.25 dB a metre at 1 GHz."""
    travel = 2j * np.pi * f / (VELOCITY_FACTOR * speed_of_light) + 0.029 * np.sqrt(2j * f / 1e9)
    turn = np.tanh(travel * metres)
    return ohms * (load + ohms * turn) / (ohms + load * turn)


z = 1e9
for metres, ohms in [(18.5, 53), (0.1, 38), (11.4, 53)]:
    z = through(metres, ohms, z)
noise = np.random.default_rng(0).normal(0, 3e-4, (len(f), 2)) @ [1, 1j]
cable = skrf.Network(f=f, f_unit="Hz", s=(z - 50) / (z + 50) + noise)

# %%
# The rows are the connector, the fault, the open end, and an echo that has bounced once more
# between the last two. The fault's first lobe is negative, as for any drop in impedance. Loss makes
# the open end look far smaller than 1.

arrivals = find_arrivals(cable, velocity_factor=VELOCITY_FACTOR, tolerance=0.05)
print(arrivals[["distance", "amplitude", "status"]].round(3))

figure, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ArrivalsDisplay(arrivals, cable).plot(ax)
