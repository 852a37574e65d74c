"""
Can a search over M, b, xi and the fit window give a better delay?
==================================================================

With ``method="continuation"`` the paper's parameters set how the delay is read, and ``score`` says
how well they fix it. The search below is given a noisy sweep and nothing else. The true delay is
used only afterwards, to show that a higher score goes with a smaller error.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skdelay import DelayEstimator, ErrorCurveDisplay, InterleavedKFold, datasets

f, h, delay = datasets.transmission_line(1500)
h = h + np.random.default_rng(0).normal(0, 1e-4, (len(f), 2)) @ [1, 1j]

first = DelayEstimator(method="continuation", M=200, b=2, xi=1e-6, fit_window=(1e-3, 3e-2))
grid = {
    "M": [200, 600],
    "b": [2, 6],
    "xi": [1e-6, 1e-4, 1e-2],
    "fit_window": [(1e-3, 3e-2), (1e-2, 1e-1)],
}
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*status is not 'ok'")  # as the worst candidates deserve
    search = GridSearchCV(first, grid, cv=InterleavedKFold(3)).fit(f, h)
    candidates = [
        clone(first).set_params(**each).fit(f, h) for each in search.cv_results_["params"]
    ]

fits = {
    "a first guess": first.fit(f, h),
    "the search": search.best_estimator_,
    "nothing set": DelayEstimator(method="continuation").fit(f, h),
}
print(search.best_params_)
for name, fitted in fits.items():
    print(f"{name:14} errs by {(fitted.delay_ - delay) * 1e12:+5.1f} ps")

# %%
# Each candidate's score against its true error, and the error curve of the best.

errors = np.array([abs(each.delay_ - delay) for each in candidates]) * 1e12
print(f"The median candidate errs by {np.nanmedian(errors):.1f} ps")
scores = search.cv_results_["mean_test_score"]
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
left.semilogy(scores, errors, "o", label="candidates")
left.plot(search.best_score_, errors[search.best_index_], "*", markersize=15, label="chosen")
left.set(xlabel="score, with no known delay", ylabel="true error of the delay (ps)")
left.legend()
ErrorCurveDisplay.from_estimator(search.best_estimator_, ax=right)
