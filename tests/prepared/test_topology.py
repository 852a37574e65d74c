"""What a file is: its connections, its ends, and the entries that were never measured."""

import numpy as np
import pytest
import skrf
from bench import OPEN, SHORT, chain, in_series, measured, section, side_by_side, two_port

from skdelay._analysis.layout import layout_of
from skdelay._prepared.network import Prepared
from skdelay._prepared.topology import End

F = np.linspace(10e6, 6e9, 600)
S = 2j * np.pi * F


def lane(metres=0.2, load=None):
    return chain(F, [section(F, 51, metres)], load)


def scaled(network, factor):
    return two_port(F, network.s[:, 1, 0] * factor, network.s[:, 0, 1] * factor, network.s[:, 0, 0])


def broken():
    """Open at each port, with the leakage of a few femtofarads across the break."""
    return lane(0.1) ** in_series(F, 1 / (S * 3e-15)) ** lane(0.15)


def shunt(ohms):
    through = 2 * ohms / (2 * ohms + 50)
    return two_port(F, through, through, through - 1)


def topology(network):
    return Prepared.of(measured(network)).topology


@pytest.mark.parametrize(
    "part",
    [
        lane(),
        scaled(lane(), 0.02),
        lane() ** in_series(F, 1 / (S * 1e-10)),
        lane() ** in_series(F, S * 1e-7 + 1 / (S * 1e-13)),
        shunt(0.5 + S * 1e-10),
    ],
    ids=["line", "34 dB pad", "DC block", "band-pass", "supply, shunt-through"],
)
def test_these_are_connections(part):
    found = topology(part)
    assert (found.connections, found.ends) == ([2], {})


def test_leakage_past_a_break_is_no_connection():
    found = topology(broken())
    assert (found.connections, found.ends) == ([], {0: End.OPEN, 1: End.OPEN})
    assert layout_of(Prepared.of(measured(broken()))) == "open at each port"


@pytest.mark.parametrize(("load", "end"), [(OPEN, End.OPEN), (SHORT, End.SHORT), (50, End.LOAD)])
def test_what_a_port_ends_in(load, end):
    assert topology(lane(load=load)).ends == {0: end}


@pytest.mark.parametrize("sign", [1, -1])
def test_polarity(sign):
    assert topology(scaled(lane(), sign)).polarity(2) == sign


def test_lanes_are_found_in_any_order_and_equal_ones_are_a_pair():
    bus = side_by_side([lane(), lane()])
    assert layout_of(Prepared.of(measured(bus))) == "1 to 2 and 3 to 4"
    assert topology(bus).pairs == [(0, 2), (1, 3)]
    order = [0, 2, 1, 3]
    swapped = skrf.Network(frequency=bus.frequency, s=bus.s[:, order][:, :, order])
    assert topology(swapped).legs == [(0, 2), (1, 3)]
    assert topology(side_by_side([lane(), lane(0.5)])).pairs == []


@pytest.mark.parametrize("filler", [0, 1, 1e-10])
def test_a_constant_beside_noisy_entries_was_not_measured(filler):
    network = measured(lane())
    network.s[:, :, 1] = filler
    assert Prepared.of(network).topology.unmeasured.tolist() == [False, True, False, True]


def test_an_ideal_thru_is_a_thru():
    found = Prepared.of(two_port(F, 1 + 0 * S, 1 + 0 * S, 0)).topology
    assert (found.connections, found.unmeasured.any()) == ([2], False)


def test_a_copy_of_a_reflection_is_no_transmission():
    echo = measured(lane(load=OPEN)).s[:, 0, 0]
    found = Prepared.of(two_port(F, echo, 0 * echo, echo)).topology
    assert (found.copies.get(2), found.connections) == (0, [])
