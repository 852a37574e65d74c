import numpy as np
import pytest
import skrf
from bench import two_port
from scipy import signal
from tolerance import approx

from skdelay import check_causality, datasets

F = np.linspace(0.05e9, 20e9, 400)


def cable(f, delay=0.5e-9):
    return np.exp(-2j * np.pi * f * delay - np.sqrt(1j * f / 20e9))


def noise(rng, size, points=400):
    return size * (rng.normal(size=(points, 2)) @ [1, 1j]) / np.sqrt(2)


@pytest.mark.parametrize(
    ("farads", "verdict"), [(1e-12, "causal"), (1e-13, "causal"), (-1e-12, "non-causal")]
)
def test_one_port_capacitor(farads, verdict):
    admittance = 2j * np.pi * F * farads * 50
    network = skrf.Network(f=F, f_unit="Hz", s=(1 - admittance) / (1 + admittance))
    assert check_causality(network).verdict == verdict


@pytest.mark.parametrize("f", [F, np.geomspace(1e6, 20e9, 401), np.linspace(8e9, 12e9, 201)])
@pytest.mark.parametrize("delay", [0, 1.01e-9, 2e-9])
def test_an_ideal_line_is_causal(f, delay):
    assert check_causality(f, np.exp(-2j * np.pi * f * delay)).verdict == "causal"


def test_any_sweep(sweep, rng):
    h = cable(sweep, 0.2e-9) + noise(rng, 1e-3, len(sweep))
    assert check_causality(sweep, h).verdict == "causal"
    assert check_causality(sweep, cable(sweep, -0.15e-9)).verdict == "non-causal"


def test_size_entry_and_place_of_a_violation(line):
    line.s[:, 0, 1] += 0.1 * np.exp(-(((line.f - 13e9) / 0.3e9) ** 2))
    report = check_causality(line)
    assert (report.verdict, report.worst_path) == ("non-causal", "S12")
    assert report.worst_frequency == approx(13e9, abs=0.2e9)
    assert list(report.to_frame()["verdict"]) == ["causal", "non-causal", "causal", "causal"]
    assert report.residual.shape == line.s.shape


def test_tolerance_and_size_are_relative_to_the_peak():
    h = 1e-6 * (cable(F) + 0.05 * np.exp(2j * np.pi * F * 0.3e-9))
    assert check_causality(F, h).violation == approx(0.05, rel=0.3)
    assert check_causality(F, h, tolerance=0.1).verdict == "causal"


@pytest.mark.parametrize(("size", "verdict"), [(5e-3, "causal"), (0.1, "inconclusive")])
def test_noise_is_no_violation(size, verdict, rng):
    assert check_causality(F, cable(F) + noise(rng, size)).verdict == verdict


def test_a_noise_only_or_dead_entry_does_not_condemn_a_file(line, rng):
    line.s[:, 0, 0], line.s[:, 0, 1] = 0, noise(rng, 1e-3)
    line.s[:, 1, 1] = 1e-5 * np.exp(2j * np.pi * line.f * 0.3e-9)
    report = check_causality(line)
    assert report.verdict == "causal"
    assert list(report.to_frame()["verdict"][[1, 3]]) == ["inconclusive"] * 2


@pytest.mark.parametrize(
    "h", [cable(F, 16.5e-9), 1 / (1 + 1j * (F - 10e9) / 1e7) + 0.1], ids=["late", "ringing"]
)
def test_a_sweep_too_coarse_cannot_decide(h):
    assert check_causality(F, h).verdict == "inconclusive"


@pytest.mark.parametrize("corner", [4e9, 5e9, 7e9])
def test_a_soft_front_is_causal_at_zero_and_not_two_cells_before(corner):
    h = signal.freqs(*signal.butter(5, corner, analog=True), F)[1]
    assert check_causality(F, h).verdict == "causal"
    assert check_causality(F, h * np.exp(2j * np.pi * F * 52e-12)).verdict != "causal"


def test_too_few_points_cannot_decide():
    report = check_causality(datasets.line(n=3))
    assert report.verdict == "inconclusive"
    assert set(report.to_frame()["reason"]) == {"too few points"}


def test_a_report_is_not_a_truth_value(line):
    with pytest.raises(TypeError, match="verdict"):
        bool(check_causality(line))


@pytest.mark.parametrize("lowest", [0.05e9, 6e9])
def test_a_third_transit_that_wraps_to_before_zero_is_allowed_for(lowest):
    f = np.linspace(lowest, 20e9, 400)
    once = np.exp(-2j * np.pi * f * 0.32 / (f[1] - f[0]))
    through, back = 0.8 * once / (1 - 0.2 * once**2), 0.45 * (1 - once**2) / (1 - 0.2 * once**2)
    assert check_causality(two_port(f, through, through, back)).verdict == "causal"


def test_a_lone_arrival_far_before_zero_may_be_an_echo():
    h = cable(F) + 0.3 * cable(F, -1.5e-9)
    assert "wrapped" in check_causality(F, h).to_frame()["reason"][0]


def test_an_absent_entry_has_no_verdict(line):
    line.s[:, :, 1] = np.nan
    table = check_causality(line).to_frame()
    assert list(table["reason"][[1, 3]]) == ["not measured"] * 2


def test_a_sweep_that_is_too_short_has_no_precursor():
    assert check_causality(F[:9], cable(F[:9])).voltage.size == 0
