import numpy as np
import pytest
import skrf
from tolerance import approx

from skdelay import check_causality, datasets, enforce_causality, remove_delay


def test_enforcing_removes_a_precursor_on_any_sweep(sweep):
    clean = 0.8 * np.exp(-2j * np.pi * sweep * 0.2e-9)
    network = skrf.Network(
        f=sweep, f_unit="Hz", s=clean + 0.08 * np.exp(2j * np.pi * sweep * 2e-10)
    )
    repaired = enforce_causality(network)
    assert check_causality(repaired).verdict == "causal"
    change = np.abs(repaired.s - network.s).max() / np.abs(network.s).max()
    assert repaired.params["causality_change"] == approx(change)
    assert f"{change:.2%}" in repaired.comments
    assert np.median(np.abs(repaired.s[:, 0, 0] - clean)) < 0.04


def test_a_causal_network_is_left_as_it_is(line):
    repaired = enforce_causality(line)
    assert np.array_equal(repaired.s, line.s)
    assert repaired.params["causality_change"] == 0


def test_a_passive_reciprocal_network_stays_so():
    f = np.linspace(0.05e9, 20e9, 400)
    ripple = np.exp(-2j * np.pi * f * 0.1e-9 + 0.6j * np.cos(2 * np.pi * f * 0.3e-9))
    s = ripple[:, None, None] * np.array([[0, 1], [1, 0]])
    with pytest.warns(UserWarning, match="loss of a through path"):
        repaired = enforce_causality(skrf.Network(f=f, f_unit="Hz", s=s))
    assert check_causality(repaired).verdict == "causal"
    assert np.linalg.svd(repaired.s, compute_uv=False).max() <= 1 + 1e-9
    assert np.array_equal(repaired.s, repaired.s.transpose(0, 2, 1))


def test_warns_when_the_sweep_could_not_decide():
    with pytest.warns(UserWarning, match="inconclusive"):
        enforce_causality(datasets.line(n=400, noise=0.1))
    with pytest.raises(ValueError, match="Too few points"):
        enforce_causality(datasets.line(n=5))


def test_warns_with_the_advice_when_it_removes_the_signal():
    line = datasets.line(0.3e-9, n=400)
    line.s = line.s.conj()
    with pytest.warns(UserWarning, match="inconclusive|most of the signal") as caught:
        enforce_causality(line)
    assert "S12, S21" in str(caught[0].message)
    assert "conjugate" in str(caught[0].message)


def test_a_weak_path_of_a_network_that_passes_is_not_touched(line, rng):
    line.s[:, 0, 1] = line.s[:, 1, 0] = 1e-5 * (rng.normal(size=(400, 2)) @ [1, 1j])
    assert np.array_equal(enforce_causality(line).s, line.s)


def test_an_adapter_whose_plane_went_too_far_is_not_changed_in_silence():
    adapter = remove_delay(datasets.line(50e-12, loss_db=0.2, impedance=52), [65e-12, 0])
    with pytest.warns(UserWarning, match=r"up to [\d.]+ dB.*move the planes back"):
        enforce_causality(adapter)
