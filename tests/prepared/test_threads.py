"""Work that is shared among threads, or done in batches, gives what it gives alone."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_limits
from tolerance import approx

import skdelay
from skdelay import datasets
from skdelay._numerics import threads
from skdelay._numerics.arrivals import listing
from skdelay._numerics.rational import fitting
from skdelay._prepared import threads as prepared


@pytest.fixture
def on_threads(monkeypatch):
    """Do some work as if the machine had so many threads to spare."""

    def run(count, work):
        monkeypatch.setattr(prepared, "_spare_threads", lambda: count)
        return work()

    return run


def test_threads_share_the_items_start_no_more_and_end_with_the_work():
    before, together = threading.active_count(), threading.Barrier(2, timeout=60)

    def work(item):
        together.wait()
        return item, threads.thread_count()

    with threads.sharing(2):
        assert threads.in_threads(work, "ab") == [("a", 1), ("b", 1)]
    assert (threading.active_count(), threads.thread_count()) == (before, 1)


def test_a_limit_on_blas_is_a_limit_on_our_threads_too():
    with threadpool_limits(1), prepared.one_blas_thread():
        assert threads.thread_count() == 1


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), threads.sharing(2):
        threads.in_threads(lambda k: 1 / k, [1, 0, 2])


def test_a_model_is_the_same_on_two_threads(on_threads, monkeypatch, pair):
    monkeypatch.setattr(fitting, "_WORTH_THREADS", 0)
    one, two = (on_threads(n, lambda: skdelay.DelayedRationalModel().fit(pair)) for n in (1, 2))
    assert np.array_equal(one.poles_, two.poles_)
    assert one.rms_error_ == two.rms_error_ < 0.01


def test_a_long_sweep_has_the_same_violation_on_two_threads(on_threads):
    line = datasets.line(n=threads.LONG_SWEEP + 1, noise=1e-4)
    one, two = (on_threads(n, lambda: skdelay.check_causality(line)) for n in (1, 2))
    assert np.array_equal(one.residual, two.residual)


@pytest.mark.parametrize("points", [1000, threads.LONG_SWEEP + 1000])
def test_many_arrivals_are_the_same_on_two_threads(on_threads, rng, points):
    f = np.linspace(10e9 / points, 10e9, points)
    times = np.arange(1, 41)[:, None] * 2e-9 + rng.uniform(0, 0.5e-9, (40, 2))
    h = (rng.uniform(0.5, 1, (40, 2)) * np.exp(-2j * np.pi * f[:, None, None] * times)).sum(axis=1)
    one, two = (on_threads(n, lambda: skdelay.find_arrivals(f, h)) for n in (1, 2))
    assert one.equals(two)
    assert list(one["delay"]) == approx(times.T.ravel(), abs=10e-12)


@pytest.mark.parametrize(
    ("points", "entries", "count"),
    [(1000, 100, 2), (threads.LONG_SWEEP + 1, 100, 1), (threads.LONG_SWEEP + 1, 1, 2)],
)
def test_threads_share_a_long_sweeps_blocks_or_else_work_within_each(
    on_threads, monkeypatch, points, entries, count
):
    f, counts = np.linspace(10e6, 10e9, points), []
    h = np.exp(-2j * np.pi * np.outer(f, np.linspace(1e-9, 2e-9, entries)))
    real = listing.list_arrivals
    monkeypatch.setattr(
        listing,
        "list_arrivals",
        lambda *given: counts.append(threads.thread_count()) or real(*given),
    )
    on_threads(2, lambda: skdelay.find_arrivals(f, h))
    assert (len(counts) > 1) == (entries > 1)
    assert set(counts) == {count}


def test_entries_that_fill_different_parts_of_the_band_get_the_onsets_that_each_gets_alone(rng):
    f, delays = np.linspace(25e6, 20e9, 800), rng.uniform(1e-9, 3e-9, 6)
    s = 1j * f[:, None] / np.array([1e9, 1e9, 2e9, 1e9, 40e9, 2e9])
    h = np.exp(-2j * np.pi * f[:, None] * delays) / (1 + s) ** 5 + rng.normal(0, 1e-4, (800, 6))
    together = skdelay.DelayEstimator().fit(f, h)
    alone = [skdelay.DelayEstimator().fit(f, each).delay_ for each in h.T]
    assert together.delay_ == approx(alone, abs=0.05 * together.cell_)
