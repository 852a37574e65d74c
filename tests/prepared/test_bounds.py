"""Work is bounded by the number of points, whatever they hold and whatever is asked."""

import resource
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info

import skdelay
from skdelay._numerics.arrivals import pursuit
from skdelay._numerics.arrivals.fitting import PulseFit
from skdelay._numerics.threads import one_blas_thread


@pytest.fixture
def fits(monkeypatch):
    """The number of pulse fits that have been started, in a list."""
    count, real = [0], PulseFit.fit

    def counted(self, waves, *others):
        count[0] += len(waves)
        return real(self, waves, *others)

    monkeypatch.setattr(PulseFit, "fit", counted)
    return count


def test_a_band_pass_is_seen_to_be_no_train_of_pulses_before_any_fit(fits):
    f = np.linspace(1e6, 150e6, 421)
    h = 1 / (1 + 30j * (f / 70e6 - 70e6 / f)) ** 3
    (row,) = skdelay.find_arrivals(f, h).itertuples()
    assert (row.status, fits) == ("resonant, not separate arrivals", [0])


def test_the_pursuit_of_a_power_planes_resonances_is_given_up(fits, rng):
    f = np.geomspace(1e3, 5e9, 801)
    s = 1j * f[:, None] / rng.uniform(3e8, 5e9, 30)
    z = 1 / (2e-8j * f + 0.5) + (0.3 * s / (1 + s / 40 + s**2)).sum(axis=1)
    assert skdelay.find_arrivals(f, (z - 25) / (z + 25))["status"][0].startswith("resonant")
    assert 0 < fits[0] < 6 * len(f)


def test_the_rounds_of_a_pursuit_are_bounded(monkeypatch, line):
    assert len(skdelay.find_arrivals(line, entries="S11")) == 2
    monkeypatch.setattr(pursuit, "_MOST_ROUNDS", 1)
    assert skdelay.find_arrivals(line, entries="S11")["status"][0].startswith("resonant")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("spice --demo -o o.sp --range 1:2", "is its unit missing"),
        ("--demo --range 1e300:2e300", "is its unit missing"),
        ("spice --demo -o o.sp --range 10us:11us", "at most 30 times"),
        ("response --demo --kind pulse --width 1s", "width must be"),
        ("convert --demo -o o.s2p --grid 0:20GHz:1Hz", "a million points"),
    ],
)
def test_an_absurd_option_is_refused_in_little_memory(arguments, words, tmp_path):
    def capped():
        resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))

    command = [sys.executable, "-m", "skdelay", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, preexec_fn=capped)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_the_limit_on_threads_covers_the_blas_that_scipy_loads_later():
    code = """
from threadpoolctl import threadpool_info
from skdelay._numerics.threads import one_blas_thread
with one_blas_thread(scipy_too=False): pass
with one_blas_thread():
    import scipy.linalg
    assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} == {1}
"""
    subprocess.run([sys.executable, "-c", code], check=True)
    before = threadpool_info()
    with one_blas_thread():
        pass
    assert threadpool_info() == before
