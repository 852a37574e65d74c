"""A bus, a lot and a coupon against their limits."""

import io

import numpy as np
import pandas as pd
import pytest
import skrf
from bench import OPEN, chain, measured, travel
from tolerance import approx

from skdelay import compare_delays, compare_lines, datasets, find_lanes, write_touchstone

F = np.linspace(2e7, 1e10, 500)
S = 2j * np.pi * F
ENDS = [(1, 6), (2, 3), (4, 8), (5, 7)]
EXTRA = np.array([3e-12, -4e-12, 0, 9e-12])


def network(s, f=F, seed=0):
    noise = np.random.default_rng(seed).normal(size=(*np.shape(s), 2)) @ [1e-4, 1e-4j]
    return skrf.Network(f=f, f_unit="Hz", s=s + noise)


def through(h, f=F, seed=0):
    return network(h[:, None, None] * (1 - np.eye(2)), f, seed)


def bus(gains=(1, 1, 1, 1)):
    s = np.zeros((len(F), 8, 8), complex)
    for (a, b), extra, gain in zip(ENDS, EXTRA, gains, strict=True):
        s[:, a - 1, b - 1] = s[:, b - 1, a - 1] = gain * 0.9 * np.exp(-S * (1e-9 + extra))
    return network(s)


@pytest.mark.parametrize("blocked", [False, True])
def test_lanes_are_found_in_any_order(blocked):
    lanes = find_lanes(bus([S / (S + 2e8 * np.pi) if blocked else 1] * 4))
    assert [*zip(lanes["near"], lanes["far"], strict=True)] == ENDS
    assert lanes["offset"].to_numpy() == approx(EXTRA - np.median(EXTRA), abs=1e-13)
    assert lanes["delay"].isna().all() == blocked
    assert (lanes["status"] == "ok").all()


def test_offsets_count_from_a_named_lane():
    assert find_lanes(bus(), reference="S23")["offset"][0] == approx(7e-12, abs=1e-13)
    with pytest.raises(ValueError, match="must be a lane"):
        find_lanes(bus(), reference="S21")


def test_a_broken_lane_fails_the_bus(run):
    write_touchstone(bus(), "good.s8p")
    write_touchstone(bus([1, 1, 0, 1]), "broken.s8p")
    assert run("lanes good.s8p --limit offset=-8ps:8ps --report a.html")[0] == 0
    assert run("lanes good.s8p --limit offset=-6ps:6ps")[0] == 1
    status, _, err = run("lanes broken.s8p --limit offset=-20ps:20ps")
    assert status == 1
    assert "Ports 4, 8 are in no lane" in err


def test_a_pair_is_one_lane_with_its_skew(run):
    table = pd.read_csv(io.StringIO(run("lanes pair.s4p --pairs 1,3:2,4 --format csv")[1]))
    assert [*table["path"]] == ["Sdd21"]
    assert abs(table["skew"][0]) == approx(5e-12, abs=1e-12)


@pytest.mark.parametrize(
    ("factor", "status"),
    [(-1, "parts differ"), (np.exp(0.3j), "parts differ"), (np.exp(-np.sqrt(S / 3e11)), "ok")],
    ids=["inverted", "turned", "lossier"],
)
def test_a_constant_phase_is_another_part(factor, status):
    h = np.exp(-S * 1e-9)
    found = compare_delays(through(h), through(h * factor, seed=1), entries="S21")
    assert found["status"][0] == status


def test_the_phase_match_has_its_whole_turns():
    parts = through(np.exp(-S * 1e-9)), through(0.5 * np.exp(-S * 1.25e-9), seed=1)
    found = compare_delays(*parts, entries="S21", frequencies=[1.01e9, 9e9])
    assert found["phase_deg"].to_numpy() == approx([-90.9, -810], abs=0.05)
    assert found["loss_db"].to_numpy() == approx([6.02, 6.02], abs=0.01)


def test_a_spur_in_the_stop_band_does_not_set_the_change():
    f = np.r_[np.linspace(1e7, 3e7, 201), np.linspace(3.5e7, 1e9, 194)]
    passband, spur = (1 / (1 + 5j * (f / at - at / f)) ** 3 for at in (2e7, 6e8))
    later = passband * np.exp(-2j * np.pi * (f - 2e7) * 1e-9)
    found = compare_delays(*(through(h + spur / 4, f) for h in (passband, later)), entries="S21")
    assert found["difference"][0] == approx(1e-9, rel=0.02)
    assert found["status"][0] == "ok"


@pytest.mark.parametrize(("ohms", "status"), [(50, 0), (57, 1)])
def test_a_coupon_is_tested_in_its_zone(run, ohms, status):
    sections = [(35, travel(F, 0.008, 0.55, 6)), (ohms, travel(F, 0.2, 0.55, 2))]
    write_touchstone(measured(chain(F, sections, OPEN)), "coupon.s1p")
    found, out, _ = run("tdr coupon.s1p --limit impedance=45:55 --format csv --report a.html")
    zone = pd.read_csv(io.StringIO(out)).query("in_zone")
    assert found == status
    assert zone["mean_impedance"].iloc[0] == approx(ohms, rel=0.04)
    assert (zone["high"] - zone["low"]).max() < 1.5


def test_a_terminated_line_asks_for_its_zone(run):
    write_touchstone(datasets.line(1e-9, noise=1e-3).s11, "load.s1p")
    status, out, _ = run("tdr load.s1p --limit impedance=45:55")
    assert status == 1
    assert "--times" in out


def test_the_parts_of_the_loss_add_up():
    lines = [measured(chain(F, [(50, travel(F, m, 0.55, 6))])) for m in (0.05, 0.15)]
    table = compare_lines(*lines, length=0.1)
    parts = table["conductor_loss_db"] + table["dielectric_loss_db"]
    assert parts.to_numpy() == approx(table["loss_db"].to_numpy())
