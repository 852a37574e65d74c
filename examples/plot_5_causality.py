"""
Where is my data not causal, and can it be repaired?
====================================================

A glitch at 12 GHz, of the kind that a band switch or a badly stitched sweep leaves in one entry.
"""

import matplotlib.pyplot as plt
import numpy as np

from skdelay import CausalityDisplay, check_causality, datasets, enforce_causality

network = datasets.line(loss_db=8, noise=2e-4)
network.s[:, 1, 0] += 0.08 * np.exp(-(((network.f - 12e9) / 0.3e9) ** 2))

before = check_causality(network)
print(before.to_frame())

# %%
# The repair takes out what lies before time zero. It cannot know that the other half of the glitch,
# which comes after zero, is false too: measuring again is always the better cure.

repaired = enforce_causality(network)
print(repaired.comments)

figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
CausalityDisplay.from_report(before, ["S21", "S12"], ax=axes[0])
CausalityDisplay.from_report(check_causality(repaired), ["S21", "S12"], ax=axes[1])
