"""
How right is the delay?
=======================

Errors are in cells, ``1 / (2 * bandwidth)``: 25 ps for a sweep to 20 GHz. First, eight kinds of
single path with a known onset, on a 401-point sweep, read by each method as the noise grows. Whole
networks come last.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from circuits import HELD_OUT, SEEN, sample
from scipy import signal

from skdelay import DelayEstimator

rng = np.random.default_rng(0)
f = np.linspace(0.05e9, 20e9, 401)
cell = 0.5 / np.ptp(f)
s = 2j * np.pi * f * cell
draw = rng.uniform


def loss(nepers):
    return np.exp(-nepers * np.sqrt(s))


def low_pass():
    design = signal.cheby1(rng.integers(2, 5), 0.5, draw(0.8, 2), analog=True)
    return signal.freqs(*design, s.imag)[1] * loss(0.1)


def all_pass():
    zero = draw(0.3, 2)
    return (zero - s) / (zero + s) * loss(0.2)


# Each starts at time zero.
KINDS = {
    "cable": lambda: loss(draw(0.3, 2.5)),
    "DC block": lambda: s / (s + draw(0.01, 0.3)) * loss(0.3),
    "low-pass": low_pass,
    "equaliser": lambda: (s + draw(0.1, 0.5)) / (s + 1) / (s + draw(1.5, 3)) * loss(0.3),
    "all-pass": all_pass,
    "crosstalk": lambda: (1 - np.exp(-s * draw(0.5, 4))) * loss(0.3),
    "reflections": lambda: sum(draw(0.05, 0.2) * np.exp(-s * t) for t in (0, *draw(3, 30, 3))),
    "weak first": lambda: (draw(0.08, 0.25) + np.exp(-s * draw(4, 40))) * loss(0.3),
}
METHODS = ["auto", "minimum_phase", "peak", "phase_slope", "extrapolate", "continuation"]
NOISES = [1e-6, 1e-4, 1e-3, 1e-2, 1e-1]
EACH = 10

shapes = np.column_stack([make() for make in KINDS.values() for _ in range(EACH)])
truth = draw(2, 20, shapes.shape[1]) * cell
clean = shapes / np.abs(shapes).max(axis=0) * np.exp(-2j * np.pi * np.outer(f, truth))

errors = np.empty((len(METHODS), len(NOISES), len(truth)))
for k, noise in enumerate(NOISES):
    y = clean + rng.normal(0, noise / np.sqrt(2), (*clean.shape, 2)) @ [1, 1j]
    for m, method in enumerate(METHODS):
        fitted = DelayEstimator(method=method).fit(f, y)
        # No answer counts as wrong by the whole delay.
        errors[m, k] = np.abs(np.nan_to_num(fitted.delay_) - truth) / cell
        if method == "auto":
            low, high = fitted.delay_interval_.T
            held, width = np.mean((low <= truth) & (truth <= high)), np.median(high - low) / cell
            print(
                f"noise {noise:.0e}: {held:.0%} of intervals hold; median width {width:.2f} cells"
            )

# %%
# The median and the 90th percentile of the error, over all the kinds. The paper's extrapolation
# fails even without noise here, because its series cannot fit the slow tail of conductor loss.

median, tail = np.percentile(errors, [50, 90], axis=2)
print(f"{'noise':14}", *(f"{noise:>12.0e}" for noise in NOISES))
for method, middles, tails in zip(METHODS, median, tail, strict=True):
    print(f"{method:14}", *(f"{a:5.2f} /{b:5.2f}" for a, b in zip(middles, tails, strict=True)))

figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
for ax, values, title in zip(axes, (median, tail), ("Median", "90th percentile"), strict=True):
    ax.loglog(NOISES, values.T, "o-", label=METHODS)
    ax.set(xlabel="noise, relative to the peak", title=title)
    ax.grid(alpha=0.3)
axes[0].set_ylabel("error (cells)")
figure.legend(axes[0].lines, METHODS, loc="outside right")

# %%
# The median error of each kind, at a noise of 1e-3.

print(f"{'':12}", *(f"{method:>14}" for method in METHODS))
by_kind = np.median(errors[:, NOISES.index(1e-3)].reshape(len(METHODS), -1, EACH), axis=2)
for kind, row in zip(KINDS, by_kind.T, strict=True):
    print(f"{kind:12}", *(f"{error:14.2f}" for error in row))

# %%
# Where it does badly, at the same noise: fronts whose start the band hardly shows.

HARD = {
    "80 dB cable": lambda: loss(draw(6.5, 8)),
    "elliptic filter": lambda: signal.freqs(
        *signal.ellip(4, 0.5, 40, draw(1, 2), analog=True), s.imag
    )[1],
    "3 %, 4 cells early": lambda: (0.03 + np.exp(-s * draw(3.5, 4.5))) * loss(0.3),
}
for kind, make in HARD.items():
    shapes = np.column_stack([make() for _ in range(2 * EACH)])
    y = shapes / np.abs(shapes).max(axis=0) * np.exp(-20 * s[:, None])
    y += rng.normal(0, 1e-3 / np.sqrt(2), (*y.shape, 2)) @ [1, 1j]
    ours, usual = (DelayEstimator(method=method).fit(f, y) for method in METHODS[:2])
    low, high = ours.delay_interval_.T / cell
    print(
        f"{kind:20}{np.median(ours.delay_) / cell - 20:+.2f} cells, "
        f"{np.mean((low <= 20) & (high >= 20)):.0%} of intervals hold; "
        f"minimum phase {np.median(usual.delay_) / cell - 20:+.2f}"
    )

# %%
# Every entry of whole networks, from ``circuits.py`` beside this script: 20 of each family, half of
# them with noise of 1e-4. All but the first figure are over the entries whose status is "ok". An
# entry is wrong if the truth lies over a cell outside its interval.


def entries(family, seed):
    network, onsets = sample(family, seed, noise=1e-4 * (seed % 2))
    fitted = DelayEstimator().fit(network)
    table = fitted.to_frame().assign(family=family.__name__)
    times = ["delay", "low", "high"]
    table[times] = table[times].sub(onsets.ravel(), axis=0) / fitted.cell_
    return table


def summary(table):
    ok = table[table["status"] == "ok"]
    outside = np.maximum(ok["low"], -ok["high"])
    median, tail = ok["delay"].abs().quantile([0.5, 0.9])
    return (
        f"{len(ok) / len(table):4.0%} of {len(table):4} ok; error {median:.2f} / {tail:5.2f}; "
        f"{np.mean(outside <= 0):4.0%} hold; width {np.median(ok['high'] - ok['low']):5.2f}; "
        f"{np.sum(outside > 1)} wrong"
    )


for title, families in (("used in development", SEEN), ("held out", HELD_OUT)):
    table = pd.concat(entries(family, seed) for family in families for seed in range(100, 120))
    print(f"{title:22}{summary(table)}")
    for name, rows in table.groupby("family", sort=False):
        print(f"  {name:20}{summary(rows)}")
