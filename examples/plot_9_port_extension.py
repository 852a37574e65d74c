"""
What is the part like without its leads?
========================================

A 1.5 pF capacitor lies across the line between two lossy leads. Each lead is also measured open.
Taking off their delay alone leaves their loss, and the phase that goes with it. Fitting each open
takes off both.
"""

import matplotlib.pyplot as plt
import numpy as np
import skrf
from bench import OPEN, chain, measured, travel, two_port

from skdelay import extend_ports, measure_cable

f = np.linspace(10e6, 6e9, 600)
admittance = 2j * np.pi * f * 1.5e-12 * 50
through = 2 / (2 + admittance)
part = two_port(f, through, through, through - 1)

leads = [[(50, travel(f, metres, decibels=4))] for metres in (0.08, 0.15)]
fixture = measured(chain(f, leads[0]) ** part ** chain(f, leads[1]), residue=1e-3)
opens = [measured(chain(f, lead, OPEN), seed, residue=1e-3) for seed, lead in enumerate(leads, 1)]

by_delay = extend_ports(fixture, [measure_cable(standard).delay for standard in opens])
by_opens = extend_ports(fixture, opens)
for name, network in [("delay", by_delay), ("opens", by_opens)]:
    print(f"By the {name}, the largest error is {np.abs(network.s - part.s).max():.3f}")

# %%
# S22 before and after.

figure, (before, after) = plt.subplots(1, 2, figsize=(9, 4.6), layout="constrained")
for ax, title in [(before, "As measured"), (after, "With the ports extended")]:
    skrf.plotting.smith(ax=ax)
    ax.set_title(title)
    ax.set_axis_off()
traces = [
    (before, fixture, "C0", "behind the leads"),
    (after, by_delay, "C1", "by delay alone"),
    (after, by_opens, "C0", "by the opens"),
    (after, part, "k:", "the part itself"),
]
for ax, network, style, label in traces:
    reflection = network.s[:, 1, 1]
    ax.plot(reflection.real, reflection.imag, style, label=label)
    ax.legend(loc="upper right")
