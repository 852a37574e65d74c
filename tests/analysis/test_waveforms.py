"""Steps, pulses and impedance against formulas, on every kind of sweep."""

import numpy as np
import pytest
from bench import OPEN, chain, measured
from scipy import special
from scipy.constants import speed_of_light
from tolerance import approx

from skdelay import DelayEstimator, datasets, time_response, to_mixed_mode
from skdelay._prepared.network import Prepared

F = np.linspace(20e6, 20e9, 1000)
RISE, TIMES = 100e-12, np.linspace(-0.2e-9, 5e-9, 261)
SIGMA = RISE / (2 * special.ndtri(0.9))
ECHOES = {1e-9: 0.8, 2.2e-9: -0.15, 3.4e-9: 0.05}
TAU = 150e-12
SWEEPS = {
    "harmonic": (F, 6e-4),
    "offset": (np.linspace(7e6, 20e9, 1000), 5e-4),
    "late start": (F[3:], 3e-3),
    "segmented": (np.r_[np.linspace(1e6, 1e9, 200, endpoint=False), F[49:]], 5e-4),
    "log": (np.geomspace(1e6, 20e9, 2001), 5e-4),
}


def response(f):
    echoes = sum(size * np.exp(-2j * np.pi * f * time) for time, size in ECHOES.items())
    return echoes / (1 + 2j * np.pi * f * TAU)


def true_step(times):
    def one(t):
        tail = SIGMA**2 / (2 * TAU**2) - t / TAU + special.log_ndtr(t / SIGMA - SIGMA / TAU)
        return special.ndtr(t / SIGMA) - np.exp(tail)

    return sum(size * one(times - time) for time, size in ECHOES.items())


def flight(seconds, f=F):
    return 2j * np.pi * f * seconds


@pytest.mark.parametrize("name", SWEEPS)
def test_a_step_and_its_band(name, rng):
    f, allowed = SWEEPS[name]
    h = response(f) + rng.normal(0, 1e-4 / np.sqrt(2), (len(f), 2)) @ [1, 1j]
    table, truth = time_response(f, h, rise_time=RISE, times=TIMES), true_step(TIMES)
    assert np.abs(table["value"] - truth).max() < allowed
    assert ((table["low"] <= truth) & (truth <= table["high"])).mean() >= 0.9
    assert (table["high"] - table["low"]).max() < 0.02


def test_the_band_shows_what_a_late_start_costs():
    line = datasets.line(loss_db=10, noise=1e-3)
    early, late = (time_response(n, entries="S21", times=[3e-9]) for n in (line, line[10:]))
    assert (late["high"] - late["low"])[0] > 2 * (early["high"] - early["low"])[0]


def test_a_pulse_peaks_at_the_size_of_its_arrival():
    table = time_response(F, -0.3 * np.exp(-flight(2e-9)), kind="impulse")
    peak = table.loc[table["value"].idxmin()]
    assert peak["value"] == approx(-0.3, rel=0.02)
    assert peak["time"] == approx(2e-9, abs=10e-12)
    assert table["time"].iloc[0] < 0 < 2.5e-9 < table["time"].iloc[-1] < 5e-9


def test_the_edge_is_where_the_step_that_is_shown_crosses(line):
    edge = DelayEstimator(method="edge").fit(line).delay_[1, 0]
    half, final = time_response(line, entries="S21", times=[edge, 15e-9])["value"]
    assert half == approx(final / 2, rel=0.01)


def test_loss_without_its_phase_keeps_its_level_at_dc(rng):
    h = np.exp(-flight(1e-9) - 0.3 * np.sqrt(F / F[-1])) + rng.normal(0, 1e-5, 1000)
    assert time_response(F, h, times=[10e-9])["value"][0] == approx(1, abs=0.02)


def test_five_sections_are_peeled():
    ohms = [30, 80, 35, 90, 45]
    line = measured(chain(F, [(z, flight(0.25e-9)) for z in ohms]), noise=1e-4, residue=0)
    middles = 0.5e-9 * (np.arange(5) + 0.5)
    table = time_response(line, kind="impedance", entries="S11", times=middles, velocity_factor=0.5)
    assert table["value"].tolist() == approx(ohms, rel=0.005)
    assert ((table["low"] <= ohms) & (ohms <= table["high"])).all()
    assert table["distance"].tolist() == approx(middles * speed_of_light / 4)
    step = time_response(line, entries="S11", times=middles)["value"]
    assert np.abs(50 * (1 + step) / (1 - step) / ohms - 1).max() > 0.15


def test_each_port_has_its_own_reference():
    pair = to_mixed_mode(datasets.differential_pair(), [(1, 3), (2, 4)])
    table = time_response(pair, kind="impedance", times=[0.5e-9]).set_index("path")["value"]
    assert table.tolist() == approx([110, 110, 27.5, 27.5], rel=0.01)


def test_past_an_open_there_is_no_confident_number():
    line = measured(chain(F, [(60, flight(1e-9))], OPEN))
    before, *after = time_response(line, kind="impedance", times=[1e-9, 3e-9, 5e-9]).itertuples()
    assert before.value == approx(60, rel=0.01)
    assert not any(row.high < 2 * row.low for row in after)


def test_a_period_later_nothing_is_known():
    assert time_response(F, response(F), times=[200e-9])["value"].isna().all()


def test_a_band_pass_sweep_gives_its_envelope_and_says_so():
    f = np.linspace(8e9, 12e9, 401)
    with pytest.warns(UserWarning, match="band-pass"):
        table = time_response(f, 0.5 * np.exp(-flight(3e-9, f)))
    peak = table.loc[table["value"].idxmax()]
    assert (table.attrs["kind"], table["low"].min() >= 0) == ("envelope", True)
    assert (peak["time"], peak["value"]) == approx((3e-9, 0.5), rel=0.03)


def test_the_envelope_of_a_segmented_sweep_shows_no_alias():
    f = np.r_[np.linspace(8e9, 8.5e9, 251)[:-1], np.linspace(8.5e9, 12e9, 71)]
    table = time_response(f, np.exp(-flight(3e-9, f)), kind="impulse", times=[3e-9, 23e-9])
    assert table["value"][0] == approx(1, rel=0.03)
    assert not table["value"][1] > 0.1


def test_a_sweep_too_coarse_is_told():
    with pytest.warns(UserWarning, match="finer steps"):
        time_response(datasets.line(9e-9, n=201), entries="S21")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "ramp"}, "kind"),
        ({"kind": "impedance", "entries": "S21"}, "needs a reflection"),
        ({"times": [np.nan]}, "times"),
        ({"times": "soon"}, "times"),
        ({"rise_time": 1e-12}, "rise_time"),
        ({"velocity_factor": 66}, "velocity_factor"),
    ],
)
def test_bad_parameters_are_named(line, options, cause):
    with pytest.raises(ValueError, match=cause):
        time_response(line, **options)


def test_data_that_has_no_such_waveform_is_told_why(line):
    with pytest.raises(ValueError, match="Too few points"):
        time_response(line[:8])


@pytest.mark.parametrize(("kind", "width"), [("impulse", None), ("pulse", 0.3e-9)])
def test_what_is_unknown_of_dc_hardly_shows_after_a_short_pulse(kind, width, rng):
    f = F[3:]
    h = response(f) + rng.normal(0, 1e-3, len(f))
    step, short = (
        time_response(f, h, kind=name, width=lasting, times=[20e-9])
        for name, lasting in (("step", None), (kind, width))
    )
    assert (short["high"] - short["low"])[0] < 0.5 * (step["high"] - step["low"])[0]


def test_a_finely_swept_low_end_gives_its_own_noise_and_so_a_narrow_interval(rng):
    f = SWEEPS["segmented"][0]
    h = response(f) + rng.normal(0, 1, len(f)) * np.where(f < 1e9, 1e-5, 1e-3)
    model = next(Prepared.of(f, h).steps.low_models([0]))
    assert model.noise == approx(1e-5 / np.sqrt(2), rel=0.3)


def test_the_step_of_a_path_that_arrives_late_in_the_period():
    h = response(F) * np.exp(-flight(22e-9))
    table = time_response(F, h, rise_time=RISE, times=TIMES + 22e-9)
    assert np.abs(table["value"] - true_step(TIMES)).max() < 1e-3
