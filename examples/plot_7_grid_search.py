"""
How do I search for M, b, xi and the fit window?
================================================

Held-out points choose the parameters of a continuation. They cannot choose a fit window, because a
delay that is too early fits just as well; that takes networks whose delays are known.
"""

import warnings

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV

from skdelay import (
    CausalFourierContinuation,
    DelayEstimator,
    DelayFeatures,
    InterleavedKFold,
    datasets,
    delay_scorer,
)

f, h, _ = datasets.four_pole(600)
grid = {"M": [50, 100, 200, 400, 600], "b": [2, 4], "xi": [1e-6, 1e-12]}
search = GridSearchCV(CausalFourierContinuation(), grid, cv=InterleavedKFold(3)).fit(f, h)
print(search.best_params_, f"matches {search.best_score_:.1f} digits")

# %%
# The window of the paper's extrapolation, on four lines with known delays.

delays = [0.2e-9, 0.3e-9, 0.4e-9, 0.5e-9]
lines = [datasets.line(delay, loss_db=0, impedance=50, n=400) for delay in delays]
windows = [(1e-10, 1e-4), (1e-8, 1e-3), (1e-6, 1e-3), (1e-5, 1e-2), (1e-4, 1e-1)]
features = DelayFeatures(DelayEstimator(method="extrapolate"), entries=["S21"])
tuning = GridSearchCV(features, {"estimator__fit_window": windows}, scoring=delay_scorer, cv=2)
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*status is not 'ok'")  # as the worst windows deserve
    print(tuning.fit(lines, delays).best_params_)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for (b, xi), rows in pd.DataFrame(search.cv_results_).groupby(["param_b", "param_xi"]):
    left.plot(rows["param_M"], rows["mean_test_score"], "o-", label=f"b = {b}, xi = {xi:g}")
left.set(xlabel="M", ylabel="digits matched on held-out points", title="Continuation")
left.legend()
names = [f"{low:.0e} to {high:.0e}" for low, high in windows]
right.barh(names, -tuning.cv_results_["mean_test_score"] * 1e12)
right.set(xlabel="mean error of the delay (ps)", title="Fit window")
