import matplotlib
import numpy as np
import pytest

from skdelay import datasets

matplotlib.use("agg")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def line():
    return datasets.line(n=400, noise=1e-4)


@pytest.fixture
def pair():
    return datasets.differential_pair(n=400, common_lag=100e-12, noise=1e-4)


@pytest.fixture(
    params=["uniform", "offset", "rounded", "band", "segmented", "log", "fold", "hole", "random"]
)
def sweep(request):
    """About 400 frequencies up to 20 GHz, laid out in each of the ways that users have them."""
    even = np.linspace(0, 20e9, 400)
    return {
        "uniform": even,
        "offset": np.linspace(13e6, 20e9, 400),
        "rounded": np.array([float(f"{f:.4e}") for f in np.linspace(13e6, 20e9, 400)]),
        "band": np.linspace(6e9, 20e9, 400),
        "segmented": np.r_[np.geomspace(2e5, 4e8, 80, endpoint=False), np.linspace(4e8, 20e9, 320)],
        "log": np.geomspace(1e8, 20e9, 400),
        "fold": np.delete(np.linspace(0, 20e9, 601), np.s_[1:-1:3]),
        "hole": even[(even < 13e9) | (even > 15e9)],
        "random": np.sort(np.random.default_rng(1).uniform(0, 20e9, 400)),
    }[request.param]
