"""
Can a search over M, b, xi and the fit window give a better delay?
==================================================================

The paper's parameters set how the delay is read from the continuation's error, and ``score`` says
how well they fix it. The search below is given four noisy low-pass filters and nothing else.
Their true delays are used only afterwards, to show that a higher score goes with a smaller error.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skdelay import DelayEstimator, ErrorCurveDisplay, InterleavedKFold

f, delays = np.linspace(20e6, 20e9, 1000), np.linspace(0.5e-9, 1.3e-9, 4)
s = 2j * np.pi * f[:, None]
h = np.exp(-s * delays) / (1 + s / (2 * np.pi * 8e9)) ** np.arange(1, 5)
h += np.random.default_rng(0).normal(0, 1e-4, (*h.shape, 2)) @ [1, 1j]

first = DelayEstimator(M=200, b=2, xi=1e-3, fit_window=(1e-2, 1e-1))
grid = {
    "M": [200, 600],
    "b": [2, 6],
    "xi": [1e-4, 1e-3],
    "fit_window": [(1e-3, 3e-2), (1e-2, 1e-1), (5e-2, 2e-1)],
}
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*status is not 'ok'")  # as the worst candidates deserve
    search = GridSearchCV(first, grid, cv=InterleavedKFold(3)).fit(f, h)
print(search.best_params_)


def error(estimator):
    """The mean error in picoseconds. No answer counts as wrong by the whole delay."""
    return np.mean(np.abs(np.nan_to_num(estimator.fit(f, h).delay_) - delays)) * 1e12


errors = np.array([error(clone(first).set_params(**each)) for each in search.cv_results_["params"]])
print(f"The first guess errs by {error(first):.1f} ps")
print(f"The median candidate errs by {np.median(errors):.1f} ps")
print(f"The search's choice errs by {errors[search.best_index_]:.1f} ps")
print(f"With nothing set, it errs by {error(DelayEstimator(method='continuation')):.1f} ps")

# %%
# Each candidate's score against its true error, and the first filter's error curve with the best.
# Candidates that find no delay for some filter score far lower, and are left out.

scores = search.cv_results_["mean_test_score"]
shown = scores > -1
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
left.semilogy(scores[shown], errors[shown], "o", label="candidates")
left.plot(search.best_score_, errors[search.best_index_], "*", markersize=15, label="chosen")
left.set(xlabel="score, with no known delay", ylabel="true error of the delay (ps)")
left.legend()
ErrorCurveDisplay.from_estimator(search.best_estimator_, entry=0, ax=right)
