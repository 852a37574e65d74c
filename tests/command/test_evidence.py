"""A limit passes only what was tested."""

import json
from pathlib import Path

import numpy as np
import pytest
import skrf
from bench import OPEN, chain, in_series, measured, section, side_by_side, travel
from tolerance import approx

from skdelay import read_network, write_touchstone

F = np.linspace(20e6, 10e9, 500)
S = 2j * np.pi * F
PAIRS = "--pairs 1,3:2,4"
BAND = "--band 0:10GHz"

# Each question with a limit that a sound pair passes.
LIMITS = {
    "delay": "delay part.s4p --limit delay=0.9ns:1.1ns",
    "delay of the pair": f"delay part.s4p {PAIRS} --limit delay=0.9ns:1.1ns",
    "group-delay": "group-delay part.s4p --limit loss_db=:3dB",
    "compare": "compare golden.s4p part.s4p --limit loss_db=-1:1",
    "lanes": "lanes part.s4p --limit offset=-10ps:10ps",
    "cable": "cable part.s4p --velocity-factor 0.66 --limit length=0.19m:0.21m",
    "check": "check part.s4p --limit delay=0.9ns:1.1ns",
}


def leg(metres=0.2, middle=None):
    half = chain(F, [section(F, 50.5, metres / 2)])
    return half**half if middle is None else half**middle**half


def pair(first=None, second=None):
    return side_by_side([first or leg(), second or leg()])


def with_one_leg(changed, rng):
    return pair(changed) if rng.integers(2) else pair(None, changed)


def reordered(network, order):
    return skrf.Network(frequency=network.frequency, s=network.s[:, order][:, :, order])


def open_leg(rng):
    return measured(
        with_one_leg(leg(middle=in_series(F, 1 / (S * rng.uniform(1, 5) * 1e-15))), rng)
    )


def crossed(rng):
    return measured(reordered(pair(), [0, 3, 2, 1]), rng.integers(99))


def swapped_lanes(rng):
    return measured(reordered(pair(), [0, 2, 1, 3]), rng.integers(99))


def cropped(rng):
    return measured(pair())[: int(rng.integers(100, 400))]


def zeroed(rng):
    network = measured(pair())
    near = 2 * rng.integers(2)
    network.s[:, near + 1, near] = network.s[:, near, near + 1] = 0
    return network


def notch(rng):
    resonance = S / (2 * np.pi * rng.uniform(2e9, 8e9))
    trap = in_series(F, 900 / (1 + 60 * (resonance + 1 / resonance)))
    return measured(with_one_leg(leg(middle=trap), rng))


# The limits whose scope each break touches. Alone, a file with its legs in another order is sound.
TOUCHED = {
    open_leg: list(LIMITS),
    zeroed: list(LIMITS),
    cropped: list(LIMITS),
    crossed: ["delay of the pair", "compare"],
    swapped_lanes: ["delay of the pair", "compare"],
    notch: ["group-delay", "compare"],
}


def save(part):
    write_touchstone(measured(pair(), 7), "golden.s4p")
    write_touchstone(part, "part.s4p")


@pytest.mark.parametrize("question", LIMITS)
def test_a_sound_part_passes(run, question):
    save(measured(pair()))
    status, out, err = run(f"{LIMITS[question]} {BAND}")
    assert status == 0, out + err


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("fault", TOUCHED, ids=lambda fault: fault.__name__)
def test_a_broken_part_fails_every_limit_that_the_break_touches(run, fault, seed):
    save(fault(np.random.default_rng(seed)))
    statuses = {question: run(f"{LIMITS[question]} {BAND}")[0] for question in TOUCHED[fault]}
    assert statuses == dict.fromkeys(TOUCHED[fault], 1)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("fault", [open_leg, cropped], ids=lambda fault: fault.__name__)
def test_a_broken_part_fails_its_impedance_and_its_step(run, fault, seed):
    tdr = f"tdr part.s4p --entries S11,S33 --times 0.6ns:1.4ns --limit impedance=45:55 {BAND}"
    step = f"response part.s4p --times 1.5ns:2ns --limit value=0.9:1.1 {BAND}"
    save(measured(pair()))
    assert [run(tdr)[0], run(step)[0]] == [0, 0]
    Path("part.s4p").unlink(), Path("golden.s4p").unlink()
    save(fault(np.random.default_rng(seed)))
    assert [run(tdr)[0], run(step)[0]] == [1, 1]


def test_what_is_missing_is_said(run, rng):
    save(open_leg(rng))
    assert "are not joined" in run(LIMITS["lanes"])[1]
    write_touchstone(measured(leg())[:250], "half.s2p")
    assert "swept only to 5 GHz" in run(f"delay half.s2p --limit delay=0:2ns {BAND}")[1]


def test_a_level_needs_no_connection(run):
    save(measured(pair()))
    assert run("group-delay part.s4p --entries S41 --limit loss_db=40dB:")[0] == 0


def test_a_lot_must_be_wired_alike(run, rng):
    save(crossed(rng))
    write_touchstone(measured(pair(), 8), "other.s4p")
    status, out, _ = run(
        "lanes golden.s4p part.s4p other.s4p --limit offset=-9ps:9ps --format json"
    )
    failed = {row["file"] for row in json.loads(out) if row["file_result"] == "fail"}
    assert (status, failed) == (1, {"part.s4p"})


@pytest.mark.parametrize(("ohms", "status"), [(40, 1), (53.5, 0)])
def test_a_coupons_zone_starts_after_the_test_lead(run, ohms, status):
    coupon = chain(F, [section(F, 50, 0.6), section(F, ohms, 0.15)], OPEN)
    write_touchstone(measured(coupon), "coupon.s1p")
    assert run("tdr coupon.s1p --limit impedance=45:55")[0] == status


def test_a_number_without_a_unit_that_is_out_of_scale_is_refused(run):
    status, _, err = run("compare line.s2p line.s2p --limit difference=-2:2")
    assert (status, "2ps" in err or "2ns" in err) == (2, True)
    assert run("compare line.s2p line.s2p --limit difference=-2e-12:2e-12")[0] == 0


def test_a_file_that_cannot_be_read_has_a_failing_row_and_replaces_the_last_report(run):
    Path("bad.s2p").write_text("not a network")
    options = "--limit delay=0:2ns --format json --output lot.json --report lot.html --force"
    assert run(f"delay line.s2p {options}")[0] == 0
    assert run(f"delay bad.s2p {options}")[0] == 2
    (row,) = json.loads(Path("lot.json").read_text())
    report = Path("lot.html").read_text("utf-8")
    assert (row["file"], row["file_result"], bool(row["error"])) == ("bad.s2p", "fail", True)
    assert ("bad.s2p" in report, "line.s2p" in report) == (True, False)


def test_each_cable_of_a_file_has_a_row(run):
    cables = [chain(F, [section(F, 50, 0.5)]), chain(F, [section(F, 75, 0.8)], OPEN)]
    write_touchstone(measured(side_by_side(cables)), "harness.s3p")
    rows = json.loads(run("cable harness.s3p --velocity-factor 0.66 --format json")[1])
    assert {row["path"]: row["length"] for row in rows} == approx(
        {"S21": 0.5, "S33": 0.8}, rel=0.01
    )


def test_convert_says_what_it_took_off_and_extends_before_it_makes_modes(run):
    write_touchstone(chain(F, [(50, travel(F, 0.05))], OPEN), "open.s1p")
    save(measured(pair()))
    status, out, _ = run(f"convert part.s4p --extend open.s1p,0,open.s1p,0 {PAIRS} -o out.s4p")
    written = read_network("out.s4p")
    assert (status, "Port 3: 252" in out, "Port 3: 252" in written.comments) == (0, True, True)
    (row,) = json.loads(run("delay out.s4p --entries Sdd21 --format json")[1])
    assert row["delay"] == approx(0.15 / 0.66 / 3e8, abs=1e-11)


def test_convert_says_when_it_makes_a_network_active(run):
    write_touchstone(chain(F, [section(F, 120, 0.1)]), "mismatched.s2p")
    assert "the result is not" in run("convert mismatched.s2p --remove-delay -o out.s2p")[2]
