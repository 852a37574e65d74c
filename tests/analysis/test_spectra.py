"""Delay against frequency, between two measurements, and from two lines."""

import numpy as np
import pytest
import skrf
from bench import chain, measured, travel, two_port
from matplotlib.figure import Figure
from scipy import signal
from scipy.constants import speed_of_light
from tolerance import approx

import skdelay
from skdelay import compare_delays, compare_lines, datasets, group_delay


def echoing(f):
    """A mismatched cable, whose group delay ripples."""
    return chain(f, [(75, travel(f, 0.5))])


def band_pass(f, centre=1e9):
    through = 1 / (1 + 12j * (f / centre - centre / f)) ** 4 * np.exp(-2j * np.pi * f * 1e-9)
    return two_port(f, through, through, 0)


def truth(make, f):
    return -np.angle(make(f + 10).s[:, 1, 0] / make(f - 10).s[:, 1, 0]) / (40 * np.pi)


SEGMENTS = np.r_[
    np.arange(1e7, 0.9e9, 2e7), np.arange(0.9e9, 1.1e9, 5e5), np.arange(1.1e9, 4e9, 5e7)
]


@pytest.mark.parametrize(
    ("make", "f"),
    [
        (echoing, np.linspace(1e7, 8e9, 1601)),
        (echoing, np.geomspace(1e7, 3e9, 1601)),
        (band_pass, np.linspace(0.85e9, 1.15e9, 801)),
        (band_pass, SEGMENTS),
    ],
    ids=["cable", "log", "filter", "segments"],
)
def test_group_delay_beats_the_plain_difference_and_its_interval_holds(make, f):
    network = measured(make(f), noise=1e-3, residue=0)
    table, true = group_delay(network, entries="S21"), truth(make, f)
    loud = np.abs(network.s[:, 1, 0]) > 0.2
    plain = -np.gradient(np.unwrap(np.angle(network.s[:, 1, 0])), 2 * np.pi * f)
    ours, theirs = (np.median(np.abs(each - true)[loud]) for each in (table["group_delay"], plain))
    assert ours < theirs / 5
    assert ((table["low"] <= true) & (true <= table["high"]))[loud].mean() > 0.88
    assert set(table["status"][loud]) == {"ok"}


def test_the_interval_widens_at_the_edges_and_a_stop_band_has_no_delay():
    table = group_delay(datasets.line(noise=1e-3, impedance=50), entries="S21")
    widths = (table["high"] - table["low"]).to_numpy()
    assert min(widths[[0, -1]]) > 2 * np.median(widths)
    far = group_delay(measured(band_pass(SEGMENTS), residue=0), entries="S21").iloc[-5]
    assert (far["status"], np.isnan(far["group_delay"])) == ("no signal", True)


@pytest.mark.parametrize("start", [1e7, 3e9])
def test_phase_delay_and_loss_between_the_points(start):
    f, at = np.linspace(start, 9e9, 601), np.array([7.7777e9, 3.21e9])
    table = group_delay(chain(f, [(50, travel(f, 2))]), entries="S21", frequencies=at)
    assert table["phase_delay"].to_numpy() == approx(
        travel(at, 2).imag / (2 * np.pi * at), rel=1e-5
    )
    assert table["loss_db"].to_numpy() == approx(8.686 * travel(at, 2).real, rel=1e-3)


def test_what_the_continuation_cannot_fit_is_said(line):
    assert set(group_delay(datasets.line(9e-9, n=201), entries="S21")["status"]) == {
        "may be aliased"
    }
    conjugated = group_delay(line.f, line.s.conj(), entries="S21")
    assert "ok" not in set(conjugated["status"])
    line.s[200:] *= 0.7
    table = group_delay(line, entries="S21")
    # A step in the magnitude leaves the delay as it was, and less sure.
    assert ((table["low"] < 1.01e-9) & (table["high"] > 0.99e-9)).all()
    assert table["high"][200] - table["low"][200] > 2 * (table["high"][100] - table["low"][100])
    with pytest.raises(ValueError, match="21 GHz is outside the band"):
        group_delay(line, frequencies=[21e9])


def test_skew_against_frequency():
    pair = datasets.differential_pair(skew=5e-12, noise=3e-4)
    table = skdelay.skew(pair, [(1, 3), (2, 4)], [2e9, 15e9])
    assert table["path"].to_list() == ["Sdd21"] * 2 + ["Sdd12"] * 2
    assert table["skew"].to_numpy() == approx(5e-12, abs=3e-14)
    assert ((table["low"] < 5e-12) & (table["high"] > 5e-12)).all()


@pytest.mark.parametrize("change", [-0.3e-12, 7e-9])
@pytest.mark.parametrize("other", [np.linspace(1e7, 8e9, 800), np.linspace(5e7, 7.5e9, 1001)])
def test_a_change_of_delay_on_any_grid_and_over_many_turns(change, other):
    before = measured(echoing(np.linspace(1e7, 8e9, 800)), residue=0)
    after = measured(skdelay.remove_delay(echoing(other), [0, -change]), 1, residue=0)
    after.s *= 0.9
    row = compare_delays(before, after, entries="S21").iloc[0]
    assert row["low"] < change < row["high"] < row["low"] + 1e-14
    assert (row["status"], row["loss_db"]) == ("ok", approx(0.915, abs=0.01))
    assert row["residual_db"] == approx(-20, abs=0.2)


def test_a_filter_is_compared_in_its_passband():
    f = np.linspace(0.3e9, 2e9, 1001)
    before, after = band_pass(f), skdelay.remove_delay(band_pass(f), 0.9e-9)
    row = compare_delays(measured(before, residue=0), measured(after, 1, residue=0)).iloc[2]
    assert row["difference"] == approx(-0.9e-9, rel=0.005)


def test_unlike_parts_ports_and_bands(line, pair):
    assert (
        compare_delays(line, band_pass(line.f, 5e9), entries="S21")["status"][0] == "parts differ"
    )
    with pytest.raises(ValueError, match="unlike ports"):
        compare_delays(line, pair)
    with pytest.raises(ValueError, match="share fewer than"):
        compare_delays(line[:100], line[200:])


def test_a_pulse_is_a_step_less_a_later_one(line):
    times = np.linspace(0.8e-9, 1.6e-9, 41)
    steps = [
        skdelay.time_response(line, entries="S21", times=times - t)["value"] for t in (0, 2e-10)
    ]
    pulse = skdelay.time_response(line, kind="pulse", width=2e-10, entries="S21", times=times)
    assert pulse["value"].to_numpy() == approx((steps[0] - steps[1]).to_numpy(), abs=1e-9)
    for options in ({"kind": "pulse"}, {"width": 1e-10}):
        with pytest.raises(ValueError, match="needs a width"):
            skdelay.time_response(line, **options)


def two_lines(f, gamma, extra):
    return [chain(f, [(45, gamma * metres)]) for metres in (0.05, 0.05 + extra)]


@pytest.mark.parametrize(("rough", "off"), [(0, 0.02), (0.8, 0.2)])
def test_dk_and_df(rough, off):
    f = np.linspace(5e7, 20e9, 400)
    debye, q = np.log((1e12 + 1j * f) / (1e3 + 1j * f)), np.sqrt(1j * f / 8e9)
    permittivity = 3.4 + 0.03 * debye
    metal = 1 + 0.02 * np.sqrt(1e9 / (1j * f)) * (1 + rough * q / (1 + q))
    gamma = 2j * np.pi * f / speed_of_light * np.sqrt(permittivity * metal)
    lines = (measured(each, k) for k, each in enumerate(two_lines(f, gamma, 0.15)))
    row, true = compare_lines(*lines, length=0.15).iloc[19], permittivity[19]
    assert row["dk"] == approx(true.real, rel=0.007)
    assert row["df"] == approx(-true.imag / true.real, rel=off)
    assert row["df_low"] < -true.imag / true.real < row["df_high"]
    assert row["conductor_loss_db"] + row["dielectric_loss_db"] == approx(row["loss_db"], rel=0.05)


@pytest.mark.parametrize("extra", [0.02, 0.06, 0.2])
def test_two_lengths_of_waveguide(extra):
    f = np.linspace(8.2e9, 12.4e9, 421)
    gamma = 0.02 + 1j * np.sqrt((2 * np.pi * f / speed_of_light) ** 2 - (np.pi / 22.86e-3) ** 2)
    with pytest.warns(UserWarning, match="Dk and Df are left out"):
        table = compare_lines(*two_lines(f, gamma, extra), length=extra)
    assert table["permittivity"].to_numpy() == approx(1 - (6.557e9 / f) ** 2, rel=1e-3)


def test_the_loss_tells_the_order_of_lines_that_differ_by_over_half_the_period():
    f = np.arange(1, 401) * 5e7
    short, long = two_lines(f, travel(f, 1), 2.8)
    assert compare_lines(short, long)["delay"].median() == approx(14.16e-9, rel=2e-3)
    with pytest.raises(ValueError, match=r"wrong order.*14\.2 ns"):
        compare_lines(long, short)


def test_the_displays(line):
    shown = skdelay.GroupDelayDisplay.from_network(line, ax=Figure().subplots())
    assert np.nanmedian(shown.ax_.lines[0].get_ydata()) == approx(1, rel=0.02)
    later = skrf.Network(frequency=line.frequency, s=skdelay.remove_delay(line, -2e-12).s)
    shown = skdelay.DelayComparisonDisplay.from_networks(line, later, ax=Figure().subplots())
    assert [each.get_label() for each in shown.ax_.lines[:2]] == ["reference", "compared"]
    subject, change = shown.ax_.get_title().split(": ")
    assert (subject, float(change.removesuffix(" ps"))) == ("Change of delay of S21", approx(2))


def test_faint_ringing_beyond_the_range_casts_no_doubt_on_a_passband():
    def wide(f):
        design = signal.cheby1(5, 0.1, [0.95e9, 1.55e9], "bandpass", analog=True, output="zpk")
        through = signal.freqs_zpk(*design, f)[1]
        return two_port(f, through, through, 0)

    f = np.r_[np.arange(5e8, 8e8, 1e7), np.arange(8e8, 3e9, 2e7)]
    table = group_delay(measured(wide(f), noise=1e-5, residue=0), entries="S21")
    passing = table["loss_db"] < 3
    assert set(table["status"][passing]) == {"ok"}
    assert table["group_delay"][passing].to_numpy() == approx(truth(wide, f)[passing], rel=0.02)
