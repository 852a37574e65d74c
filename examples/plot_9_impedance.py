"""
What would a TDR show?
======================

Five sections of line, on a sweep that starts at 80 MHz in steps of 20 MHz. It has no point at DC.
"""

import matplotlib.pyplot as plt
import numpy as np
from bench import chain, measured

from skdelay import TimeResponseDisplay

f = np.linspace(80e6, 20e9, 997)
ohms, seconds = [42, 70, 35, 75, 55], np.array([0.3, 0.25, 0.35, 0.2, 0.3]) * 1e-9
sections = [
    (z, 2j * np.pi * f * t + 1e7 * t * np.sqrt(2j * f / f[-1]))
    for z, t in zip(ohms, seconds, strict=True)
]
board = measured(chain(f, sections), noise=1e-3)

# %%
# scikit-rf extrapolates to DC, and its step is turned into ohms as an instrument would. Each joint
# then hides part of the next. skdelay peels the earlier ones off, and shades what it cannot know.

figure, ax = plt.subplots(figsize=(9, 4.5), layout="constrained")
times = np.linspace(-0.2e-9, 3.6e-9, 800)
TimeResponseDisplay.from_network(board, kind="impedance", entries="S11", times=times, ax=ax)
ax.lines[0].set_label("skdelay")

t, step = board.s11.extrapolate_to_dc().step_response(pad=4000)
ax.plot(times * 1e9, np.interp(times, t, 50 * (1 + step) / (1 - step)), "C1", label="scikit-rf")
joints = np.r_[-0.2, 0, 2e9 * np.cumsum(seconds), 3.6]
ax.stairs([50, *ohms, 50], joints, baseline=None, color="black", linestyle=":", label="truth")
ax.legend()
