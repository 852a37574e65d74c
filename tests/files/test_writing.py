import os

import numpy as np
import pytest
import skrf
from tolerance import approx

from skdelay import read_touchstone, to_mixed_mode, write_touchstone

COMMENTS = ["", "Gamma bench 3", "Port Impedance 1 2", "# GHz Z MA", "a\n[Version] 9", "85 °C"]
NAMES = ["in", "out +", "A1", "clk_n", "x=y", "µ"]


def random_network(rng):
    ports, points = rng.integers(1, 7), rng.integers(2, 6)
    f = np.cumsum(rng.uniform(1e6, 1e9, points))
    z0 = [
        50,
        rng.uniform(10, 100),
        rng.uniform(10, 100, (1, ports)).repeat(points, axis=0),
    ][rng.integers(3)]
    s = rng.normal(0, 0.2, (points, ports, ports, 2)) @ [1, 1j]
    network = skrf.Network(f=f, f_unit="Hz", s=s, z0=z0, comments=str(rng.choice(COMMENTS)))
    if rng.random() < 0.5:
        network.port_names = rng.permutation(NAMES)[:ports].tolist()
    if ports == 2 and np.ndim(z0) == 0:
        network.set_noise_a(network.frequency, rng.uniform(0.5, 2), 0.3j, rng.uniform(20, 40))
    elif ports > 2 and np.ndim(z0) == 0:
        network = to_mixed_mode(network, [(1, 2)])
    return network


@pytest.mark.filterwarnings("ignore:.*likely pairing", "ignore:.*crossed")
@pytest.mark.parametrize("seed", range(80))
def test_any_network_reads_back_the_same_here_and_in_scikit_rf(seed, tmp_path):
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    path = tmp_path / ("a.ts" if rng.random() < 0.3 else f"a.s{network.nports}p")
    write_touchstone(network, path)
    ours, theirs = read_touchstone(path), skrf.Network()
    theirs.read_touchstone(str(path))
    for back in (ours, theirs):
        assert np.array_equal(back.f, network.f)
        assert np.array_equal(back.s, network.s)
        assert np.array_equal(back.z0, network.z0)
        names = back.port_names and [name.replace("\\u00b5", "µ") for name in back.port_names]
        assert (names, back.noisy) == (network.port_names, network.noisy)
        if network.noisy:
            assert back.nfmin_db == approx(network.nfmin_db)
            assert back.g_opt == approx(network.g_opt)
            assert back.rn == approx(network.rn)
    assert ours.port_names == network.port_names
    assert path.read_bytes().isascii()
    assert list(ours.port_modes) == list(network.port_modes)


def test_modes_of_named_ports_are_not_converted_twice(pair, tmp_path):
    pair.port_names = ["inp", "outp", "inn", "outn"]
    write_touchstone(to_mixed_mode(pair, [(1, 3), (2, 4)]), tmp_path / "modes.s4p")
    with pytest.raises(ValueError, match="already"):
        to_mixed_mode(read_touchstone(tmp_path / "modes.s4p"), [(1, 2), (3, 4)])


def test_replacing_keeps_permissions_and_goes_through_a_link(line, tmp_path):
    real, link = tmp_path / "real.s2p", tmp_path / "link.s2p"
    real.touch(0o640)
    os.symlink(real, link)
    write_touchstone(line, link)
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o640
    assert read_touchstone(real) == line


def test_a_name_that_states_other_ports_is_refused(line, tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.s2p"):
        write_touchstone(line, tmp_path / "line.s4p")
    assert not list(tmp_path.iterdir())
