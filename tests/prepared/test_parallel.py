"""Work that is shared among threads, or done in batches, gives what it gives alone."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg  # noqa: F401
from joblib import Parallel, delayed
from threadpoolctl import threadpool_info, threadpool_limits
from tolerance import approx

import skdelay
from skdelay import DelayEstimator, datasets


def test_many_entries_are_the_same_on_two_threads(rng):
    f, delays = np.linspace(25e6, 10e9, 400), rng.uniform(1e-9, 9e-9, 150)
    h = np.exp(-2j * np.pi * f[:, None] * delays) + rng.normal(0, 1e-4, (400, 150))
    one, two = (skdelay.DelayEstimator(n_jobs=n).fit(f, h).delay_ for n in (1, 2))
    assert np.array_equal(one, two)
    assert one == approx(delays, abs=5e-12)


@pytest.mark.parametrize("pool", ["executor", "joblib"])
def test_fits_in_the_callers_threads_leave_blas_as_it_was(pool):
    lot = [datasets.line(k * 1e-9, n=300, noise=1e-3) for k in (1, 2, 3, 4)]

    def fit(network):
        return skdelay.DelayEstimator().fit(network).delay_[1, 0]

    with threadpool_limits(2):
        before = threadpool_info()
        for _ in range(5):
            if pool == "joblib":
                Parallel(2, "threading")(map(delayed(fit), lot))
            else:
                with ThreadPoolExecutor(2) as threads:
                    list(threads.map(fit, lot))
            assert threadpool_info() == before


def test_entries_that_fill_different_parts_of_the_band_get_the_onsets_that_each_gets_alone(rng):
    f, delays = np.linspace(25e6, 20e9, 800), rng.uniform(1e-9, 3e-9, 6)
    s = 1j * f[:, None] / np.array([1e9, 1e9, 2e9, 1e9, 40e9, 2e9])
    h = np.exp(-2j * np.pi * f[:, None] * delays) / (1 + s) ** 5 + rng.normal(0, 1e-4, (800, 6))
    together = skdelay.DelayEstimator().fit(f, h)
    alone = [skdelay.DelayEstimator().fit(f, each).delay_ for each in h.T]
    assert together.delay_ == approx(alone, abs=0.05 * together.cell_)


@pytest.mark.parametrize("method", ["auto", "edge", "continuation"])
def test_one_job_starts_no_thread(method, monkeypatch):
    started = []
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda own: started.append(own) or start(own))
    pair = datasets.differential_pair(n=3001, noise=1e-4)
    DelayEstimator(method=method, n_jobs=1).fit(pair).predict(pair)
    assert not started
    DelayEstimator(method=method, n_jobs=2).fit(pair).predict(pair)
    assert started
