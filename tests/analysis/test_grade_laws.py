"""More of a fault never gives a better grade, and a harmless change never gives a worse one."""

import circuits
import numpy as np
import pytest
import skrf
from bench import chain, in_series, measured, section, two_port
from tolerance import approx

from skdelay import DelayEstimator, check_quality, datasets, remove_delay

GRADES = ["good", "marginal", "bad"]
F = np.linspace(20e6, 16e9, 800)


def rank(network, **options):
    return GRADES.index(check_quality(network, **options).grade)


def with_s(network, s):
    return skrf.Network(frequency=network.frequency, s=s)


def air_line(rng):
    return chain(F, [section(F, 50.3, rng.uniform(0.03, 0.1), 1, 0.3)])


def board(rng):
    return chain(
        F, [section(F, z, rng.uniform(0.02, 0.05), 0.55, 3) for z in rng.uniform(44, 56, 3)]
    )


def attenuator(rng):
    return with_s(network := air_line(rng), 0.1 * network.s)


def gain(network, size):
    return network.s * (1 + size / 2) / np.abs(network.s[:, 1, 0]).max()


def step(network, size, first=300):
    return network.s * np.where(np.arange(len(network)) < first, 1, 1 - size)[:, None, None]


def spur(network, size):
    s = network.s.copy()
    s[500] *= 1 + size
    return s


def directions(network, size):
    s = network.s.copy()
    s[:, 0, 1] /= 1 - size * np.exp(-2j * np.pi * F * 1e-9)
    return s


def precursor(network, size):
    return network.s * (1 + size / 3 * np.exp(2j * np.pi * F * 1.5e-9))[:, None, None]


FAMILIES, FAULTS = [air_line, board, attenuator], [gain, step, spur, directions, precursor]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("family", FAMILIES)
def test_more_of_a_fault_is_never_better(family, fault, rng):
    network = measured(family(rng), noise=1e-5, residue=3e-4)
    ranks = [
        rank(with_s(network, fault(network, size))) for size in (0, 0.02, 0.06, 0.2, 0.55, 0.8)
    ]
    assert ranks == sorted(ranks)
    assert (ranks[0], ranks[-1]) == (0, 2)


@pytest.mark.parametrize("second", FAULTS)
@pytest.mark.parametrize("first", FAULTS[1:])
def test_a_second_fault_is_never_better(first, second, rng):
    network = measured(board(rng))
    once = with_s(network, first(network, 0.2))
    assert rank(with_s(once, second(once, 0.2))) >= rank(once) > 0


@pytest.mark.parametrize("apart", [4, 12, 30, 60])
def test_two_steps_near_each_other_are_bad(apart, rng):
    once = with_s(network := measured(board(rng)), step(network, 0.15))
    report = check_quality(with_s(once, step(once, 0.2, 300 + apart)))
    assert (report.grade, report.to_frame()["finding"][0]) == ("bad", "band step")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_harmless_change_is_never_worse(family, seed):
    network = measured(family(np.random.default_rng(seed)), seed, noise=1e-4)
    at_dc = skrf.Network(f=np.r_[0, F], f_unit="Hz", s=np.r_[network.s[:1].real, network.s])
    other = network.copy()
    other.renormalize([60 - 10j, 40], s_def="pseudo")
    parts = network[57:], network[400:], network[:400], network.flipped(), at_dc, other
    assert [rank(each) for each in (network, *parts)] == [0] * 7


def test_computed_data_has_no_excuse_for_gain(rng):
    line = air_line(rng)
    assert [rank(with_s(line, line.s * k)) for k in (1, 1.02)] == [0, 1]
    assert [rank(measured(with_s(line, line.s * k))) for k in (1, 1.045)] == [0, 1]


def test_the_largest_singular_value_is_always_reported(line):
    report, values = check_quality(line), np.linalg.norm(line.s, 2, axis=(1, 2))
    assert (report.gain, report.gain_frequency) == approx((values.max(), line.f[values.argmax()]))


def test_an_ac_coupled_amplifier_is_assumed_to_be_one_with_or_without_its_row_at_dc():
    f = np.linspace(0, 20e9, 401)
    s, pole = 2j * np.pi * np.maximum(f, 1e-6), 1 / (1 + 1j * f / 10e9)
    stage = two_port(f, 10 * np.exp(-s * 2e-10) * pole**2, 0.01 * np.exp(-s * 1e-10), 0.1 * pole)
    amplifier = in_series(f, 1 / (s * 1e-9)) ** stage
    for report in map(check_quality, (amplifier, amplifier[1:])):
        assert (report.grade, "assumed" in report.advice) == ("good", True)


def test_an_ideal_isolator_was_measured_and_a_file_of_zeros_is_bad():
    through = np.exp(-2j * np.pi * F * 1e-9)
    assert check_quality(two_port(F, through, 0 * F, 0)).grade == "good"
    assert check_quality(two_port(F, 0 * F, 0 * F, 0)).grade == "bad"


def test_a_delay_that_wraps_is_offered_before_a_repair_that_would_do_harm():
    f = np.arange(5, 141) * 1e8
    advice = check_quality(measured(chain(f, [section(f, 60, 1.8)]))).advice
    assert "time-aliased" in advice
    assert "First sweep with finer steps" in advice
    assert "aliased" not in check_quality(remove_delay(datasets.line(), [0, 1.2e-9])).advice


def test_conjugated_data_has_no_delay_that_is_ok():
    line = datasets.line(0.8e-9, noise=1e-4)
    assert (
        DelayEstimator().fit(with_s(line, line.s.conj())).status_[1, 0] == "not causal from onset"
    )


def test_noise_is_named(rng):
    report = check_quality(
        measured(air_line(rng), noise=0.25, residue=0), passive=False, reciprocal=False
    )
    (row,) = report.to_frame().query("finding == 'noise'").itertuples()
    assert row.grade == "marginal"
    assert "noise of about 0.2" in row.advice


@pytest.mark.parametrize("seed", [0, 4])
def test_where_a_log_sweep_begins_to_alias_is_no_band_step(seed):
    network = measured(circuits.sample(circuits.log_swept_cable, seed)[0], seed)
    assert check_quality(network).grade == "good"


@pytest.mark.parametrize(("points", "noise", "ports"), [(400, 0.05, [0, 1]), (60, 0.15, [0])])
def test_noise_is_named_and_not_blamed_on_the_calibration(points, noise, ports):
    network = datasets.line(0.1e-9, n=points, noise=noise).subnetwork(ports)
    first = check_quality(network).to_frame().iloc[0]
    assert (first["finding"], first["grade"]) == ("noise", "marginal")
    assert first["size"] == approx(noise, rel=0.35)
