"""Sound files pass, devices are no faults, and each fault is named where it lies."""

import circuits
import numpy as np
import pytest
from bench import chain, measured, travel, two_port
from scipy import signal
from tolerance import approx

from skdelay import check_causality, check_quality, datasets, remove_delay

F = np.linspace(20e6, 20e9, 1000)


def board(seed=0):
    sections = [(46, 0.01), (53, 0.15), (47, 0.012)]
    return measured(chain(F, [(z, travel(F, m, 0.55, 6)) for z, m in sections]), seed)


def first(network, **options):
    report = check_quality(network, **options)
    row = report.to_frame().iloc[0]
    assert (report.grade, report.advice) == (row["grade"], row["advice"])
    return row


@pytest.mark.parametrize("seed", range(3))
def test_calibration_residue_is_good(seed):
    network = board(seed=seed)
    assert check_causality(network, tolerance=0.003).verdict == "non-causal"
    assert check_quality(network).grade == "good"


def test_the_residue_of_a_matched_line_is_no_reason_to_move_a_plane():
    row = first(measured(datasets.line(impedance=50)))
    assert (row["finding"], row["grade"]) == ("calibration", "good")


@pytest.mark.parametrize("too_far", [15e-12, 60e-12, 200e-12])
def test_an_adapter_extended_past_its_far_end(too_far):
    adapter = measured(chain(F, [(52, travel(F, 0.01, 0.7, 3))]))
    report = check_quality(remove_delay(adapter, [48e-12 + too_far, 0]))
    assert (report.causality.cause, report.to_frame()["finding"][0]) == ("reference plane",) * 2
    assert (report.grade, "move" in report.advice.partition("conjugate")[0]) == ("bad", True)


@pytest.mark.parametrize(
    "family",
    [
        circuits.coupled_cavities,
        circuits.segmented_trap,
        circuits.elliptic_low_pass,
        circuits.stub_band_pass,
        circuits.memory_tree,
        circuits.bias_tee,
    ],
)
def test_resonances_and_joins_are_no_steps(family):
    assert check_quality(measured(circuits.sample(family, 0)[0])).grade == "good"


def test_a_steep_filter_is_no_step():
    shape = signal.ellip(9, 0.1, 60, 8, analog=True, output="zpk")
    h = signal.freqs_zpk(*shape, F / 1e9)[1] * np.exp(-2j * np.pi * F * 0.5e-9)
    found = check_quality(measured(two_port(F, h, h, 0))).to_frame()
    assert not {"band step", "bad point"} & set(found["finding"])
    assert "bad" not in set(found["grade"])


@pytest.mark.parametrize("factor", [10 ** (-1 / 20), 10 ** (-3 / 20), np.exp(0.14j), np.exp(-0.4j)])
def test_a_band_step_is_placed_and_sized(factor):
    network = board()
    network.s[300:, 1, 0] *= factor
    row = first(network)
    assert (row["finding"], row["grade"], row["path"]) == ("band step", "bad", "S21")
    assert row["frequency"] == F[300]
    assert row["size"] == approx(abs((factor - 1) * board().s[300, 1, 0]), rel=0.2)


@pytest.mark.parametrize("points", [[400], [400, 401]])
def test_a_spur_is_placed_and_dropping_it_cures_it(points):
    network = board()
    network.s[points, 1, 0] += 0.15j
    row = first(network)
    assert (row["finding"], row["grade"], row["frequency"]) == ("bad point", "bad", F[400])
    assert check_quality(network[np.delete(np.arange(1000), points)]).grade == "good"


def test_gain_from_a_wrong_thru():
    network = board()
    network.s[:, [0, 1], [1, 0]] *= 10 ** (2 / 20)
    row = first(network)
    assert (row["finding"], row["grade"]) == ("gain", "bad")
    assert row["size"] == approx(1.24, abs=0.04)
    assert check_quality(network, passive=False).grade == "good"


def test_a_forward_delay_that_differs_from_the_reverse():
    row = first(remove_delay(board(), [[0, 0], [-8e-12, 0]]))
    assert (row["finding"], row["grade"]) == ("not reciprocal", "bad")


def test_an_amplifier_is_said_and_not_condemned():
    h = np.exp(-2j * np.pi * F * 0.3e-9) / (1 + 1j * F / 8e9)
    amplifier = measured(two_port(F, 10 * h, 0.02 * h, 0.1 * h**2))
    report = check_quality(amplifier)
    assert report.grade == "good"
    assert {"gain", "not reciprocal"} <= set(report.to_frame()["finding"])
    assert first(amplifier, passive=True)[["finding", "grade"]].tolist() == ["gain", "bad"]


def test_an_isolator_is_held_to_reciprocity_only_when_asked():
    h = 0.9 * np.exp(-2j * np.pi * F * 0.3e-9)
    isolator = measured(two_port(F, h, 0.05 * h, 0))
    assert check_quality(isolator).grade == "good"
    assert first(isolator, reciprocal=True)["grade"] == "bad"


def test_the_other_phase_convention_is_stopped():
    network = board()
    network.s = network.s.conj()
    assert first(network)[["finding", "grade"]].tolist() == ["phase convention", "bad"]


def test_a_large_violation_is_not_good_for_being_inconclusive():
    network = board()
    network.s[:, 1, 0] = network.s[:, 0, 1] = network.s[:, 1, 0] * np.exp(2j * np.pi * F * 6e-9)
    assert check_quality(network).grade != "good"


def test_a_sweep_too_coarse_for_its_delay():
    cable = measured(datasets.line(8.2e-9, n=201, impedance=50))
    assert first(cable)[["finding", "grade"]].tolist() == ["coarse sweep", "marginal"]
    assert check_quality(cable, delay_range=(0, 9e-9)).grade == "good"


def test_the_zeros_of_a_one_path_analyser():
    network = board()
    network.s[:, :, 1] = 0
    found = check_quality(network).to_frame()
    assert found.iloc[0][["finding", "grade"]].tolist() == ["not measured", "marginal"]
    assert "not reciprocal" not in set(found["finding"])


def test_too_few_points_are_not_good():
    assert first(board()[:5])[["finding", "grade"]].tolist() == ["too few points", "marginal"]


def test_ieee_370_figures_come_when_asked(line, capsys):
    assert check_quality(line).ieee370 == {}
    figures = check_quality(line, ieee370=True).ieee370
    assert figures.keys() == {"causality", "passivity", "reciprocity"}
    assert figures["passivity"] > 99
    assert not capsys.readouterr().out


@pytest.mark.parametrize("name", ["passive", "reciprocal", "rise_time", "delay_range"])
def test_bad_parameters_are_named(line, name):
    with pytest.raises(ValueError, match=name):
        check_quality(line, **{name: "perhaps"})


def test_a_report_is_no_truth_value(line):
    with pytest.raises(TypeError, match="grade"):
        bool(check_quality(line))
