"""
Can I trust this file, and if not, what do I do?
================================================

Three faults on one line. First, a port extension that went 60 ps too far at port 2.
"""

import matplotlib.pyplot as plt
import numpy as np

from skdelay import (
    CausalityDisplay,
    check_quality,
    datasets,
    enforce_causality,
    port_delays,
    remove_delay,
)


def show(network, entries):
    quality = check_quality(network)
    print(f"{quality.grade}: {quality.advice}")
    report = quality.causality
    axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")[1]
    for ax, domain in zip(axes, ("frequency", "time"), strict=True):
        CausalityDisplay.from_report(report, entries, domain=domain, ax=ax)


line = datasets.line(loss_db=8, noise=2e-4)
extended = remove_delay(line, [0, 60e-12])
show(extended, ["S22", "S11"])

# %%
# Moving the plane back loses nothing.

delays = port_delays(extended)
print((delays * 1e12).round(), "ps:", check_quality(remove_delay(extended, delays)).grade)

# %%
# Second, a step of 1 dB at 6 GHz, where a receiver changes band.

stepped = line.copy()
stepped.s[300:, 1, 0] *= 0.89
show(stepped, ["S21", "S12"])

# %%
# Third, a false reflection at 0.2 ns before zero, as a poor de-embedding leaves. A plane that
# has gone too far looks the same, so only you can know that the plane is right.

line.s[:, 0, 0] += 0.03 * np.exp(2j * np.pi * line.f * 0.2e-9)
line.s *= 0.95
show(line, ["S11", "S22"])

# %%
# The repair takes out what lies before time zero. It cannot know what the same fault has put after
# zero: measuring again is always the better cure.

repaired = enforce_causality(line)
print(repaired.comments, "It is now", check_quality(repaired).grade)
