"""The answers agree with each other, however the file describes the network."""

import numpy as np
import pytest
import skrf
from bench import SHORT, chain, measured, section, travel
from tolerance import approx

import skdelay
from skdelay import DelayEstimator, check_quality, datasets, measure_cable, time_response
from skdelay._numerics.onset.finder import OnsetFinder
from skdelay._numerics.waveform.low_band import LowBand

PAIRS = [(1, 3), (2, 4)]
F = np.linspace(10e6, 10e9, 1000)


def board(seed=0, ohms=46.0, f=F):
    """A lossy trace behind launches that dip."""
    launch = (30, travel(f, 0.001, 0.55, 0))
    return measured(chain(f, [launch, section(f, ohms, 0.15, 0.55, 3), launch]), seed)


def renormalised(network, z0, waves="power"):
    other = network.copy()
    other.renormalize(z0, s_def=waves)
    return other


def test_a_cables_impedance_is_that_of_its_trace():
    cable = measure_cable(board())
    times = 2 * cable.delay * np.linspace(0.1, 0.25, 9)
    trace = time_response(board(), kind="impedance", entries="S11", times=times)
    assert cable.impedance == approx(trace["value"].median(), rel=0.02)
    assert cable.impedance_interval[0] < 46 < cable.impedance_interval[1]
    assert np.ptp(cable.impedance_interval) < 4


def test_a_shorted_cable_near_the_end_of_its_range_has_no_confident_wrong_impedance():
    f = np.arange(1, 401) * 1e6
    cable = measure_cable(measured(chain(f, [section(f, 75, 90, decibels=0.2)], SHORT)))
    assert (
        np.isnan(cable.impedance) or cable.impedance_interval[0] < 75 < cable.impedance_interval[1]
    )


def test_dispersion_is_not_taken_for_aliasing():
    f = np.arange(1, 5001) * 2e6
    bend = 1 + 0.03 * (f / f[-1]) ** 2  # as a microstrip's
    assert measure_cable(chain(f, [(50, travel(f, 0.2, 0.55) * bend)])).status == "ok"


def test_a_pair_is_read_by_its_differential_mode_even_if_the_other_loses_less():
    odd, even = (
        chain(F, [(z, travel(F, m, 0.66, db))]).s for z, m, db in [(45, 1, 4), (60, 1.1, 2)]
    )
    s = np.kron((even + odd) / 2, np.eye(2)) + np.kron((even - odd) / 2, 1 - np.eye(2))
    pair = skdelay.to_mixed_mode(skrf.Network(f=F, f_unit="Hz", s=s), [(1, 2), (3, 4)])
    cable = measure_cable(pair, velocity_factor=0.66)
    assert cable.path == "Sdd21"
    assert (cable.length, cable.impedance) == approx((1, 90), rel=0.02)


def coupled():
    odd, even = (chain(F, [(z, travel(F, m))]).s for z, m in [(44, 0.4), (62, 0.42)])
    s = np.kron(np.eye(2), (even + odd) / 2) + np.kron(1 - np.eye(2), (even - odd) / 2)
    return skrf.Network(f=F, f_unit="Hz", s=s)


@pytest.mark.parametrize(
    ("pairs", "words"), [([(1, 4), (2, 3)], "opposite ends"), ([(1, 3), (4, 2)], "crossed")]
)
@pytest.mark.parametrize("question", [skdelay.skew, skdelay.to_mixed_mode])
def test_wrong_pairs_are_pointed_out(question, pairs, words):
    question(coupled(), PAIRS)
    with pytest.warns(UserWarning, match=rf"{words}.*\[\(1, 3\), \(2, 4\)\]"):
        question(coupled(), pairs)


@pytest.mark.parametrize(("z0", "waves"), [(55 - 23j, "traveling"), (80 + 30j, "pseudo")])
def test_complex_ports_describe_the_same_line(z0, waves, tmp_path):
    short, long = (chain(F, [(75, travel(F, metres))]) for metres in (0.2, 0.4))
    other = renormalised(short, z0, waves)
    assert check_quality(other).grade == "good"
    assert measure_cable(other).impedance == approx(75, rel=0.01)
    assert skdelay.compare_lines(other, long)["delay"].median() == approx(1.0116e-9, rel=1e-3)
    # What is handed back is against the user's own ports.
    assert np.abs(skdelay.resample(other, F[5::7]).s - other.s[5::7]).max() < 1e-9
    model = skdelay.DelayedRationalModel().fit(other)
    assert np.abs(model.predict(F) - other.s).max() < 0.05
    model.write_spice(tmp_path / "a.sp")
    assert f"p1: {z0.real:g} ohms" in (tmp_path / "a.sp").read_text()


def test_a_step_is_in_volts_and_not_in_waves():
    wire = renormalised(datasets.line(impedance=50, loss_db=0), [50, 75])
    volts = time_response(wire, entries=["S21", "S12"], times=[3e-9])["value"]
    assert volts.to_list() == approx([1.2, 0.8], abs=1e-3)


def test_both_checks_give_one_verdict_with_dropped_points():
    line = datasets.line(13e-9, noise=1e-4)
    ragged = line[np.delete(np.arange(len(line)), [400, 401, 402])]
    report = skdelay.check_causality(ragged)
    assert report.verdict == check_quality(ragged).causality.verdict == "causal"
    assert np.array_equal(report.frequency, ragged.f)


def test_the_model_the_resampled_file_and_the_step_have_one_value_at_dc():
    f = np.linspace(160e6, 20e9, 993)
    line = measured(chain(f, [section(f, 52, 0.3, 0.55, 8)]))
    with pytest.warns(UserWarning, match="extrapolated") as caught:
        at_dc = (
            skdelay.resample(line, [0, 1e9]).s[0, 1, 0].real,
            skdelay.DelayedRationalModel().fit(line).predict([0.0])[0, 1, 0].real,
        )
    assert at_dc[0] == approx(at_dc[1], abs=0.01)
    assert "at DC, S" in str(caught[-1].message)


def test_a_filter_that_is_swept_finely_only_in_its_passband_has_one_strongest_arrival():
    f = np.r_[np.linspace(1e6, 64e6, 60), np.linspace(65e6, 75e6, 300), np.linspace(76e6, 2e9, 60)]
    h = np.exp(-(((f - 70e6) / 2e6) ** 2) - 2j * np.pi * f * 231e-9) + 1e-4
    strongest = DelayEstimator().fit(f, h).to_frame()["strongest"][0]
    assert (strongest, DelayEstimator(method="peak").fit(f, h).delay_) == approx(
        (231e-9,) * 2, rel=0.03
    )
    assert skdelay.find_arrivals(f, h)["status"].to_list() != ["ok"]


def test_a_length_that_the_sweep_cannot_hold_is_said_to_have_wrapped():
    with pytest.warns(UserWarning, match="probably wrapped.*from 100 ns to 250 ns"):
        cable = measure_cable(datasets.line(), length=30)
    assert cable.status.startswith("may be beyond the reach")
    assert np.isnan(cable.velocity_factor)


@pytest.mark.parametrize("entries", [(1, 0), [(1, 0)], "S21", ["s2,1"], np.array([1, 0])])
def test_entries_take_every_form_that_an_entry_does(line, entries):
    tables = time_response, skdelay.find_arrivals, skdelay.group_delay
    assert {*np.concatenate([table(line, entries=entries)["path"] for table in tables])} == {"S21"}


def test_ieee_370_takes_a_pair_by_its_differential_mode_and_in_any_order():
    pair = datasets.differential_pair(n=200)
    figures = check_quality(pair, ieee370=True).ieee370
    assert min(figures.values()) > 95
    assert check_quality(skdelay.to_mixed_mode(pair, PAIRS), ieee370=True).ieee370 == approx(
        figures
    )


def test_no_interval_is_finer_than_the_methods_own_error():
    line = datasets.line(0.1e-9, impedance=50, loss_db=0)
    edge = DelayEstimator(method="edge").fit(line)
    assert np.ptp(edge.delay_interval_[1, 0]) >= 0.01 * edge.cell_
    assert np.ptp(measure_cable(line).delay_interval) >= 0.039 * edge.cell_


def intervals(network, path, scale):
    """Those of every answer for one path, in seconds of the original, or in ohms."""
    k = int(path[1]) - 1, int(path[2]) - 1
    cable, rise = measure_cable(network, entry=path), 0.5e-9 / scale
    methods = [("auto", "auto"), ("continuation", "auto"), ("edge", rise)]
    times = [
        DelayEstimator(method=m, rise_time=r).fit(network).delay_interval_[k] for m, r in methods
    ]
    group = skdelay.group_delay(network, entries=path, frequencies=3e9 * scale)
    times += [cable.delay_interval, group[["low", "high"]].iloc[0]]
    return np.vstack([np.array(times) * scale, cable.impedance_interval])


@pytest.mark.parametrize("seed", range(3))
def test_intervals_survive_a_harmless_change(seed):
    network = board(seed, ohms=np.random.default_rng(seed).uniform(42, 58))
    changed = [network[:750], network[:500], network[4:], network[1::2]]
    faster = skrf.Network(f=network.f * 3, f_unit="Hz", s=network.s)
    found = [intervals(each, "S21", 1) for each in (network, *changed)]
    found += [intervals(network.flipped(), "S12", 1), intervals(faster, "S21", 3)]
    found = np.array([*found, intervals(renormalised(network, 50 - 9j, "pseudo"), "S21", 1)])
    assert (found[..., 0].max(axis=0) <= found[..., 1].min(axis=0)).all()


def test_the_parts_of_a_report_share_their_work(line, tmp_path, monkeypatch):
    from skdelay._command.arguments import main

    counts = {"onsets": 0, "low band": 0}

    def counted(owner, name, key, size):
        real = getattr(owner, name)

        def spy(self, first, *others):
            counts[key] += size(first)
            return real(self, first, *others)

        monkeypatch.setattr(owner, name, spy)

    counted(OnsetFinder, "__call__", "onsets", len)
    counted(LowBand, "fit", "low band", len)
    skdelay.write_touchstone(line, path := tmp_path / "a.s2p")
    main(["check", str(path), "--causality", "--report", f"{path}.html"])
    assert counts == {"onsets": 3, "low band": 3}


def test_a_group_delay_that_is_taken_in_groups_reads_its_onsets_once(line, monkeypatch):
    real, counts = OnsetFinder.__call__, []
    whole = skdelay.group_delay(line)
    monkeypatch.setattr(
        OnsetFinder, "__call__", lambda self, paths: counts.append(len(paths)) or real(self, paths)
    )
    monkeypatch.setattr("skdelay._numerics.sweep.GROUP_VALUES", 5 * len(line))
    monkeypatch.setattr("skdelay._numerics.path._PAIR_VALUES", 1)
    monkeypatch.setattr("skdelay._numerics.path._LEAST_POINTS", 1)
    assert list(skdelay.group_delay(line)["phase_delay"]) == approx(list(whole["phase_delay"]))
    assert counts == [3]  # the two directions are one path
