import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from tolerance import approx

from skdelay import CausalFourierContinuation, DelayEstimator, check_causality

F = np.linspace(0, 1e9, 50)
H = np.exp(-2j * np.pi * F * 5e-9)
FITS = [CausalFourierContinuation().fit, DelayEstimator().fit, check_causality]


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize(
    ("X", "y", "cause"),
    [
        (F, np.r_[np.nan, H[1:]], "y contains NaN"),
        (np.r_[F[:-1], np.inf], H, "X contains NaN or infinity, first at index .49"),
        (F, H[1:], "inconsistent lengths"),
        (F - 1e6, H, "negative frequency"),
        (np.c_[F, F], H, "one column"),
        (F[:2], H[:2], "Too few points"),
        (np.ones(50), H, "Too few points"),
        (H, F, "swap X and y"),
        (F, None, "requires y"),
        (F, np.empty((50, 0)), "no response"),
        (F, ["a"] * 50, "must hold numbers"),
        ("channel.s2p", None, "read_touchstone"),
    ],
)
def test_bad_data_names_its_cause(fit, X, y, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        fit(X, y)


@pytest.mark.parametrize("fit", FITS)
def test_misused_networks_name_the_cause(fit, line):
    with pytest.raises(ValueError, match="y must be None"):
        fit(line, line.s)
    with pytest.raises(ValueError, match="DelayFeatures"):
        fit([line, line])


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        *((CausalFourierContinuation, "M", value) for value in (0, 2.5, True, "many")),
        *((CausalFourierContinuation, "delay", value) for value in (np.nan, 1j, [1, 2], "soon")),
        (CausalFourierContinuation, "b", 1),
        (CausalFourierContinuation, "xi", 0),
        (CausalFourierContinuation, "xi", np.nan),
        (CausalFourierContinuation, "solver", "quick"),
        (CausalFourierContinuation, "basis", None),
        (DelayEstimator, "method", "best"),
        (DelayEstimator, "M", -1),
        (DelayEstimator, "tolerance", 1),
        (DelayEstimator, "norm", 2),
        (DelayEstimator, "error", "abs"),
        *((DelayEstimator, "fit_window", value) for value in ((1e-2, 1e-4), (0, 1), 3, "12")),
        (DelayEstimator, "delay_range", (0, np.inf)),
    ],
)
def test_a_parameter_out_of_range_is_named(kind, name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        kind(**{name: value}).fit(F, H)


@pytest.mark.parametrize("kind", [CausalFourierContinuation, DelayEstimator])
def test_predict_before_fit(kind):
    with pytest.raises(NotFittedError):
        kind().predict(F)


def test_repeated_frequencies_are_averaged():
    with pytest.warns(UserWarning, match="50 repeated frequencies"):
        fitted = DelayEstimator().fit(np.r_[F, F], np.r_[H + 0.5, H - 0.5])
    assert fitted.delay_ == approx(5e-9, rel=1e-3)
