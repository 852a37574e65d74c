import circuits
import numpy as np
import pytest
from bench import measured
from tolerance import approx

from skdelay import DelayEstimator, check_causality, datasets, port_delays, remove_delay


def test_remove_delay_works_entry_by_entry_and_can_be_undone(line):
    line.port_names = ["in", "out"]
    delays = np.array([[np.nan, 0.2e-9], [1e-9, 0]])
    moved = remove_delay(line, delays)
    assert np.array_equal(moved.s[:, 0, 0], line.s[:, 0, 0])
    found = DelayEstimator().fit(moved).delay_
    assert [found[0, 1], found[1, 0]] == approx([0.8e-9, 0], abs=3e-12)
    assert np.allclose(remove_delay(moved, -delays).s, line.s)
    assert moved.port_names == ["in", "out"]


@pytest.mark.parametrize("delay", [np.inf, [1e-9, 2e-9, 3e-9], "1ns"])
def test_remove_delay_refuses_what_is_no_delay(line, delay):
    with pytest.raises(ValueError, match="delay must be"):
        remove_delay(line, delay)


@pytest.mark.parametrize("leads", [[100e-12, 250e-12], [-60e-12, 40e-12]])
def test_port_delays_undo_leads_and_a_plane_that_went_too_far(line, leads):
    network = remove_delay(line, -np.array(leads))
    found = port_delays(network)
    assert found == approx(leads, abs=4e-12)
    moved = remove_delay(network, found)
    assert check_causality(moved).verdict == "causal"
    assert np.allclose(*(np.linalg.svd(n.s, compute_uv=False) for n in (moved, line)))


def test_the_ports_of_a_matched_line_share_its_delay():
    assert port_delays(datasets.line(impedance=50)) == approx([0.5e-9] * 2, abs=4e-12)


def test_noise_parameters_follow_a_plane_and_not_an_entry(line):
    line.set_noise_a(line.frequency, nfmin_db=1.5, gamma_opt=0.3, rn=20)
    moved = remove_delay(line, [10e-12, 0])
    assert moved.nfmin_db == approx(line.nfmin_db)
    assert moved.g_opt == approx(0.3 * np.exp(-4j * np.pi * line.f * 10e-12))
    with pytest.warns(UserWarning, match="[Nn]oise parameters"):
        assert not remove_delay(line, [[0, 0], [1e-9, 0]]).noisy


@pytest.mark.parametrize("seed", range(4))
def test_the_advised_delays_do_no_harm_to_a_stepped_line(seed):
    network = measured(circuits.sample(circuits.stepped_trace, seed)[0], seed, residue=1e-3)
    moved = remove_delay(network, port_delays(network))
    assert check_causality(moved).impact < check_causality(network).impact + 0.002
