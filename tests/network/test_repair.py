import numpy as np
import pytest
import skrf

from skdelay import DelayEstimator, check_causality, datasets, enforce_causality, remove_delay


def test_remove_delay_works_entry_by_entry_and_can_be_undone(line):
    line.port_names = ["in", "out"]
    delays = np.array([[np.nan, 0.2e-9], [1e-9, 0]])
    moved = remove_delay(line, delays)
    assert np.array_equal(moved.s[:, 0, 0], line.s[:, 0, 0])
    found = DelayEstimator().fit(moved).delay_
    assert [found[0, 1], found[1, 0]] == pytest.approx([0.8e-9, 0], abs=3e-12)
    assert np.allclose(remove_delay(moved, -delays).s, line.s)
    assert moved.port_names == ["in", "out"]


@pytest.mark.parametrize("delay", [np.inf, [1e-9, 2e-9], "1ns"])
def test_remove_delay_refuses_what_is_no_delay(line, delay):
    with pytest.raises(ValueError, match="delay must be"):
        remove_delay(line, delay)


def test_enforcing_removes_a_precursor_on_any_sweep(sweep):
    clean = 0.8 * np.exp(-2j * np.pi * sweep * 0.2e-9)
    network = skrf.Network(
        f=sweep, f_unit="Hz", s=clean + 0.08 * np.exp(2j * np.pi * sweep * 2e-10)
    )
    repaired = enforce_causality(network)
    assert check_causality(repaired).verdict == "causal"
    change = np.abs(repaired.s - network.s).max() / np.abs(network.s).max()
    assert repaired.params["causality_change"] == pytest.approx(change)
    assert f"{change:.2%}" in repaired.comments
    assert np.median(np.abs(repaired.s[:, 0, 0] - clean)) < 0.04


def test_a_causal_network_is_left_as_it_is(line):
    repaired = enforce_causality(line)
    assert np.array_equal(repaired.s, line.s)
    assert repaired.params["causality_change"] == 0


def test_warns_of_a_passive_network_made_active():
    f = np.linspace(0.05e9, 20e9, 400)
    ripple = np.exp(-2j * np.pi * f * 0.1e-9 + 0.6j * np.cos(2 * np.pi * f * 0.3e-9))
    with pytest.warns(UserWarning, match="passive network active"):
        enforce_causality(skrf.Network(f=f, f_unit="Hz", s=ripple))


def test_warns_when_the_sweep_could_not_decide():
    with pytest.warns(UserWarning, match="inconclusive"):
        enforce_causality(datasets.line(n=400, noise=0.1))
    with pytest.raises(ValueError, match="Too few points"):
        enforce_causality(datasets.line(n=5))
