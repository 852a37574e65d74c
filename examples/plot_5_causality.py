"""
Can I trust this file, and if not, what do I do?
================================================

Two faults on one line. First, a port extension that went 60 ps too far at port 2.
"""

import matplotlib.pyplot as plt
import numpy as np

from skdelay import (
    CausalityDisplay,
    check_causality,
    datasets,
    enforce_causality,
    port_delays,
    remove_delay,
)


def show(report, entries):
    print(f"{report.verdict}, with an impact of {report.impact:.3f} V; cause: {report.cause}")
    print(report.advice)
    axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")[1]
    for ax, domain in zip(axes, ("frequency", "time"), strict=True):
        CausalityDisplay.from_report(report, entries, domain=domain, ax=ax)


line = datasets.line(loss_db=8, noise=2e-4)
extended = remove_delay(line, [0, 60e-12])
show(check_causality(extended), ["S22", "S11"])

# %%
# Moving the plane back loses nothing.

delays = port_delays(extended)
print((delays * 1e12).round(), "ps:", check_causality(remove_delay(extended, delays)).verdict)

# %%
# Second, a glitch at 12 GHz, of the kind that a badly stitched sweep leaves in one entry.

line.s[:, 1, 0] += 0.08 * np.exp(-(((line.f - 12e9) / 0.15e9) ** 2))
show(check_causality(line), ["S21", "S12"])

# %%
# The repair takes out what lies before time zero. It cannot know that the other half of the glitch,
# which comes after zero, is false too: measuring again is always the better cure.

repaired = enforce_causality(line)
print(repaired.comments, "It is now", check_causality(repaired).verdict)
