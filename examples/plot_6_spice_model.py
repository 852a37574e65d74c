"""
Can I simulate this cable in time?
==================================

A 5 ns line turns its phase 100 times in 20 GHz, and a plain rational model needs a pair of poles
for every turn. With the delays in the model, the poles have only the loss to describe.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from skdelay import DelayedRationalModel, ModelDisplay, datasets

cable = datasets.line(5e-9, loss_db=12, impedance=58, noise=3e-4)
model = DelayedRationalModel(target_error=2e-3).fit(cable)
print(f"{len(model.poles_)} poles, and delays of {(model.delays_ * 1e9).round(2)} ns")
print(f"rms error {model.rms_error_:.1e}, largest gain {model.max_gain_:.4f}")

figure, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ModelDisplay.from_estimator(model, cable, ax=ax)

# %%
# The netlist is one subcircuit. Its header says how to use it.

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "cable.sp")
    model.write_spice(path, name="cable")
    print(*path.read_text().splitlines()[:12], "...", sep="\n")
