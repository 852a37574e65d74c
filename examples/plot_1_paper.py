"""
Does it reproduce the paper?
============================

Our figures beside the seven tables of Barannyk, Tran, Elshabini and Barlow (2015). The paper gives
neither its period ``b`` nor its fit windows, so we chose one of each for an example, by trying
values against the tables. The stripline is a stand-in, since its data is not available.
"""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np

from skdelay import (
    ConvergenceDisplay,
    DelayEstimator,
    ErrorCurveDisplay,
    datasets,
    resolution_study,
)

FOUR_POLE = {"b": 8.5, "fit_window": (1e-6, 3e-2)}
LINE = {"b": 8, "fit_window": (1e-10, 1e-3)}
DAWSON = {"b": 5, "fit_window": (1e-7, 1e-2)}
STRIPLINE = {"b": 8, "fit_window": (1e-7, 1e-2)}
USUAL = [200, 300, 400, 500, 600, 700, 800, 900, 1000, 1500]

# table: example, its data, our settings, the unit, the numbers of terms, the paper's figures
# fmt: off
TABLES = {
    "I": ("four-pole, critical times", datasets.four_pole, FOUR_POLE, 1, USUAL,
          [1.4604, 1.1294, 0.9077, 0.6655, 0.4759, 0.3394, 0.2529, 0.2497, 0.2472, 0.2576]),
    "II": ("four-pole", datasets.four_pole, FOUR_POLE, 1, USUAL,
           [0.45451, 0.27235, 0.25297, 0.25053, 0.24633, 0.24734, 0.24969, 0.24974, 0.24724,
            0.25759]),
    "III": ("four-pole, 1e-5 sine", partial(datasets.four_pole, sine=1e-5), FOUR_POLE, 1, USUAL,
            [0.40158, 0.25578, 0.19863, 0.14311, 0.45358, 0.39113, 0.28392, 0.26543, 0.20293,
             0.32837]),
    "IV": ("four-pole, 1e-8 sine", partial(datasets.four_pole, sine=1e-8), FOUR_POLE, 1, USUAL,
           [0.46392, 0.27635, 0.25683, 0.26798, 0.26391, 0.25502, 0.26081, 0.2444, 0.25582,
            0.25292]),
    "V": ("line, ns", datasets.transmission_line, LINE, 1e-9, USUAL,
          [1.5194, 1.3147, 1.2793, 1.2506, 1.2668, 1.2531, 1.2512, 1.2678, 1.2348, 1.2242]),
    "VI": ("Dawson", datasets.dawson, DAWSON, 1,
           [150, 170, 180, 200, 230, 240, 300, 400, 500, 600],
           [0.16735, 0.13116, 0.12964, 0.12753, 0.12333, 0.12362, 0.12661, 0.12233, 0.12578,
            0.12414]),
    "VII": ("stripline, ns", datasets.stripline, STRIPLINE, 1e-9,
            [80, 100, *USUAL[:-1], 2000, 3000, 4000],
            [1.266, 1.2312, 1.2553, 1.2797, 1.2826, 1.2413, 1.1833, 1.1987, 1.2179, 1.2593, 1.2205,
             1.246, 1.5878, 1.0168]),
}
# fmt: on

# %%
# The tables. A star marks the rows that have converged, over which the mean is taken. The last
# column is the default method on the same data. Under each mean are the same procedure and
# ``method="continuation"`` with nothing set, on the example's usual number of points.

results = {}
for table, (title, make, settings, unit, sizes, published) in TABLES.items():
    estimator = DelayEstimator(
        method="critical_time" if table == "I" else "extrapolate", **settings
    )
    study, truth = resolution_study(make, M=sizes, estimator=estimator), make(10).delay
    results[table] = study, np.array(published) * unit, truth
    print(
        f"\nTable {table}: {title}; true delay {truth / unit:.5g}\n    M   paper    ours   default"
    )
    for size, theirs, ours, done in zip(
        sizes, published, study.delays, study.converged, strict=True
    ):
        default = DelayEstimator().fit(*make(size)[:2]).delay_ / unit
        print(f"{size:5} {theirs:7.4f} {ours / unit:7.4f}{'*' if done else ' '} {default:8.4f}")
    if table != "I":
        print(f"Our mean is {study.delay / unit:.4f}, off by {study.delay / truth - 1:+.1%}")
        for method in ("extrapolate", "continuation"):
            chosen = DelayEstimator(method=method).fit(*make()[:2])
            print(
                f"{method}, nothing set: off by {chosen.delay_ / truth - 1:+.1%}, or "
                f"{(chosen.delay_ - truth) / chosen.cell_:+.2f} cell "
                f"(M = {chosen.M_}, b = {chosen.b_:g}, {chosen.status_})"
            )

# %%
# The paper's figures for the four-pole: the response, its error curves as the resolution grows,
# one curve with its fit window, and the critical times closing in on 0.25 s.

figure, ((left, right), (lower, last)) = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
f, h, delay = datasets.four_pole()
left.plot(2 * np.pi * f, np.c_[h.real, h.imag], label=["real", "imaginary"])
left.set(xlabel="angular frequency (rad/s)", title="Four-pole response")
left.legend()

for size in (200, 400, 600, 800):
    fitted = DelayEstimator(method="extrapolate", M=size, **FOUR_POLE)
    fitted.fit(*datasets.four_pole(size)[:2])
    ErrorCurveDisplay.from_estimator(fitted, ax=right, label=f"M = {size}")
right.axvline(delay, color="black", linestyle="--", label="true delay")
right.legend(fontsize="small")

ErrorCurveDisplay.from_estimator(fitted, ax=lower)
study, published, _ = results["I"]
last.plot(study.M, published, "kx", label="paper")
ConvergenceDisplay.from_study(study, ax=last)
