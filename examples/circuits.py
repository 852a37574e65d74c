"""Whole networks whose onsets follow from their circuit, for the accuracy example and the tests.

Each family draws a circuit of lumped parts and lossy lines, with a matched lead on every port. A
path starts after the shortest run of line between its two ports.
"""

import numpy as np
import skrf
from scipy.sparse.csgraph import shortest_path

GROUND = -1


class Circuit:
    """A nodal model, swept over `f`. Impedances are in ohms, and node -1 is ground."""

    def __init__(self, f, nodes):
        self.f, self.s = f, 2j * np.pi * f
        self.admittance = np.zeros((len(f), nodes + 1, nodes + 1), complex)
        self.flight = np.full((nodes + 1, nodes + 1), np.inf)

    def _join(self, a, b, own, mutual, seconds):
        for row, column, value in ((a, a, own), (b, b, own), (a, b, mutual), (b, a, mutual)):
            self.admittance[:, row, column] += value
        self.flight[a, b] = self.flight[b, a] = min(self.flight[a, b], seconds)
        return self

    def _travel(self, seconds, decibels):
        return self.s * seconds + decibels / 8.686 * np.sqrt(2j * self.f / self.f[-1])

    def part(self, a, b, impedance):
        return self._join(a, b, 1 / impedance, -1 / impedance, 1e-30)

    def capacitor(self, a, b, farads):
        return self.part(a, b, 1 / (self.s * farads))

    def line(self, a, b, ohms, seconds, decibels=0.2):
        angle = self._travel(seconds, decibels)
        return self._join(a, b, 1 / (ohms * np.tanh(angle)), -1 / (ohms * np.sinh(angle)), seconds)

    def measure(self, ports, leads):
        """The Network seen through `leads` at the nodes `ports`, and its true onsets."""
        loaded = self.admittance[:, :-1, :-1].copy()
        loaded[:, ports, ports] += 1 / 50
        s = np.linalg.inv(loaded)[:, ports][:, :, ports] / 25 - np.eye(len(ports))
        passage = np.exp(-np.stack([self._travel(lead, 0.2) for lead in leads], axis=1))
        inner = shortest_path(self.flight[:-1, :-1] * 1e30)[np.ix_(ports, ports)] / 1e30
        network = skrf.Network(f=self.f, f_unit="Hz", s=s * passage[:, :, None] * passage[:, None])
        return network, inner + np.add.outer(leads, leads)


def even(top, points):
    return np.linspace(top / points, top, points)


def stepped_trace(draw):
    c = Circuit(even(20e9, 800), 5)
    for k in range(4):
        c.line(k, k + 1, 50 + (-1) ** k * draw(4, 15), draw(40e-12, 400e-12), draw(0.3, 3))
    return c.measure([0, 4], draw(0, 0.2e-9, 2))


def package(draw):
    c = Circuit(even(25e9, 500), 4)
    c.capacitor(0, GROUND, draw(40e-15, 150e-15)).part(0, 1, c.s * draw(0.1e-9, 0.5e-9))
    c.line(1, 2, draw(42, 58), draw(30e-12, 200e-12), 1.5).part(2, 3, c.s * draw(0.05e-9, 0.2e-9))
    return c.capacitor(3, GROUND, draw(80e-15, 250e-15)).measure([0, 3], draw(0, 0.1e-9, 2))


def mismatched_cable(draw):
    """Its echoes wrap round the period."""
    c = Circuit(even(1e9, 301), 2)
    c.line(0, 1, draw(70, 110), draw(0.15, 0.42) * 301e-9, draw(0.5, 3))
    return c.measure([0, 1], draw(0, 8e-9, 2))


def ladder_low_pass(draw):
    c, corner = Circuit(even(6e9, 601), 3), 2 * np.pi * draw(1e9, 5e9)
    for k, size in enumerate((1.15, 1.98, 1.15)):
        c.capacitor(k, GROUND, size / (50 * corner))
    for k in (0, 1):
        c.part(k, k + 1, 0.3 + c.s * 1.37 * 50 / corner)
    return c.measure([0, 2], draw(0.1e-9, 1e-9, 2))


def branch_line_coupler(draw):
    centre = draw(1e9, 4e9)
    c = Circuit(even(8e9, 801), 4)
    for k in range(4):
        c.line(k, (k + 1) % 4, 50 if k % 2 else 35.4, 0.25 / centre, 0.1)
    return c.measure([0, 1, 2, 3], draw(0.05e-9, 0.4e-9, 4))


def bias_tee(draw):
    c = Circuit(np.geomspace(1e6, 12e9, 1001), 3)
    c.part(0, 1, 1 / (c.s * draw(0.1e-9, 10e-9)) + c.s * draw(0.1e-9, 0.4e-9))
    c.part(1, 2, 2 + c.s * draw(50e-9, 500e-9)).capacitor(1, 2, draw(30e-15, 100e-15))
    return c.measure([0, 1, 2], draw(0.05e-9, 0.3e-9, 3))


def antenna(draw):
    centre = draw(1e9, 6e9)
    c = Circuit(np.linspace(0.8 * centre, 1.2 * centre, 401), 1)
    c.part(0, GROUND, draw(35, 70) * (1 + 1j * draw(8, 40) * (c.f / centre - centre / c.f)))
    return c.measure([0], draw(1e-9, 8e-9, 1))


def segmented_trap(draw):
    """A notch, with the fine steps around it."""
    centre = draw(80e6, 200e6)
    f = np.unique(np.r_[even(1e9, 100), np.linspace(0.8 * centre, 1.2 * centre, 201) + 1])
    c = Circuit(f, 1)
    c.part(0, GROUND, 1 + 1j * draw(200, 600) * (f / centre - centre / f))
    return c.measure([0], draw(0.5e-9, 3e-9, 1))


def divider(draw):
    centre = draw(1e9, 5e9)
    c = Circuit(even(10e9, 501), 3).part(1, 2, 100)
    c.line(0, 1, 70.7, 0.25 / centre).line(0, 2, 70.7, 0.25 / centre)
    return c.measure([0, 1, 2], draw(0.05e-9, 0.3e-9, 3))


def stub_filter(draw):
    c = Circuit(even(12e9, 601), 4).line(0, 1, draw(70, 100), draw(20e-12, 80e-12))
    for k in (0, 1):
        c.line(k, k + 2, draw(25, 60), draw(25e-12, 120e-12))
    return c.measure([0, 1], draw(0.05e-9, 0.5e-9, 2))


def elliptic_low_pass(draw):
    c, corner = Circuit(even(3e9, 401), 2), 2 * np.pi * draw(0.5e9, 1.5e9)
    c.part(0, 1, 0.5 + c.s * 50 / corner).capacitor(0, 1, draw(0.1, 0.3) / (50 * corner))
    for k in (0, 1):
        c.capacitor(k, GROUND, 0.95 / (50 * corner))
    return c.measure([0, 1], draw(0.2e-9, 2e-9, 2))


def attenuator(draw):
    c = Circuit(even(26.5e9, 1001), 2)
    c.part(0, 1, draw(40, 250)).capacitor(0, 1, draw(5e-15, 30e-15))
    for k in (0, 1):
        c.part(k, GROUND, draw(60, 90) + c.s * draw(0.05e-9, 0.3e-9))
    return c.measure([0, 1], draw(0.05e-9, 0.15e-9, 2))


def coupled_cavities(draw):
    centre, share = draw(1e9, 10e9), draw(0.003, 0.02)
    c = Circuit(centre * (1 + share * np.linspace(-4, 4, 401)), 2)
    detuning = 1j * (c.f / centre - centre / c.f) / share + 0.02
    c.part(0, GROUND, 35 / detuning).part(1, GROUND, 35 / detuning)
    return c.capacitor(0, 1, 1 / (100 * np.pi * centre)).measure([0, 1], draw(0.5e-9, 5e-9, 2))


def tapped_bus(draw):
    c = Circuit(even(5e9, 500), 5)
    for k in (0, 1, 2):
        c.line(k, k + 1, draw(55, 65), draw(0.3e-9, 2e-9), 1)
    c.capacitor(1, GROUND, draw(0.5e-12, 2e-12)).line(2, 4, 60, draw(50e-12, 300e-12))
    return c.measure([0, 3, 4], draw(0, 0.5e-9, 3))


def backplane(draw):
    c = Circuit(even(28e9, 2800), 4).line(0, 1, draw(43, 47), draw(0.2e-9, 1e-9), draw(3, 8))
    c.line(1, 2, draw(53, 58), draw(1e-9, 4e-9), draw(10, 25)).line(1, 3, 40, draw(3e-12, 8e-12))
    return c.measure([0, 2], draw(0, 0.1e-9, 2))


def log_swept_cable(draw):
    c = Circuit(np.geomspace(1e5, 2e9, 601), 2)
    return c.line(0, 1, draw(54, 60), draw(3e-9, 60e-9), draw(1, 8)).measure([0, 1], [0, 0])


def bridged_tee(draw):
    """An equaliser, a little out of balance."""
    c, corner, ratio = Circuit(even(12e9, 601), 3), 2 * np.pi * draw(1e9, 6e9), draw(1, 4)
    c.part(0, 2, 50).part(1, 2, 50).part(0, 1, 50 * ratio).capacitor(0, 1, 1 / (50 * corner))
    c.part(2, GROUND, draw(0.6, 0.85) * (50 / ratio + c.s * 50 / corner))
    return c.measure([0, 1], draw(0.05e-9, 0.4e-9, 2))


def matched_load(draw):
    """Three quarter-wave steps up to a resistor."""
    c, quarter, load = Circuit(even(8e9, 401), 4), 0.25 / draw(1e9, 5e9), draw(100, 300)
    for k, power in enumerate((1 / 8, 1 / 2, 7 / 8)):
        c.line(k, k + 1, 50 * (load / 50) ** power, quarter)
    return c.part(3, GROUND, load).measure([0], draw(0.1e-9, 1e-9, 1))


def resistive_splitter(draw):
    c = Circuit(np.linspace(10e6, 18e9, 801), 4).capacitor(3, GROUND, draw(30e-15, 120e-15))
    for k in range(3):
        c.part(k, 3, 16.7 + c.s * draw(0.05e-9, 0.3e-9))
    return c.measure([0, 1, 2], draw(0.05e-9, 0.2e-9, 3))


def stub_band_pass(draw):
    """Shorted quarter-wave stubs, a quarter wave apart."""
    c, quarter = Circuit(even(6e9, 801), 3), 0.25 / draw(1e9, 3e9)
    c.line(0, 1, draw(40, 50), quarter).line(1, 2, draw(40, 50), quarter)
    for k in range(3):
        c.part(k, GROUND, draw(15, 40) * np.tanh(c.s * quarter + 0.01))
    return c.measure([0, 2], draw(0.1e-9, 0.8e-9, 2))


def dual_band_antenna(draw):
    c = Circuit(np.linspace(1.5e9, 6.5e9, 501), 1)
    for centre in (draw(2.2e9, 2.6e9), draw(5e9, 5.8e9)):
        c.part(0, GROUND, draw(35, 70) * (1 + 1j * draw(5, 20) * (c.f / centre - centre / c.f)))
    return c.measure([0], draw(0.3e-9, 3e-9, 1))


def spiral_inductor(draw):
    c = Circuit(np.geomspace(50e6, 30e9, 301), 2).capacitor(0, 1, draw(5e-15, 20e-15))
    c.part(0, 1, draw(1, 4) * (1 + np.sqrt(c.s / 3e10)) + c.s * draw(0.5e-9, 3e-9))
    for k in (0, 1):
        c.part(k, GROUND, 1 / (c.s * draw(40e-15, 120e-15)) + draw(200, 600) / (1 + c.s * 1e-11))
    return c.measure([0, 1], draw(0, 10e-12, 2))


def memory_tree(draw):
    """A trunk and two loaded branches, on a sweep that coarsens."""
    c = Circuit(np.r_[even(2e9, 400), np.linspace(2.02e9, 10e9, 400)], 4)
    c.line(0, 1, draw(36, 44), draw(0.2e-9, 0.8e-9), 2)
    for k in (2, 3):
        c.line(1, k, draw(55, 70), draw(80e-12, 300e-12), 1)
        c.capacitor(k, GROUND, draw(0.5e-12, 1.5e-12))
    return c.measure([0, 2, 3], draw(0, 0.1e-9, 3))


def patch_cords(draw):
    """Three cables with their connectors, on a handheld analyser's 201 points."""
    c = Circuit(np.linspace(1e6, 1e9, 201), 4)
    for k in range(3):
        c.line(k, k + 1, 50 + draw(2, 5) * (-1) ** k, draw(3e-9, 25e-9), draw(0.5, 4))
        c.capacitor(k, GROUND, draw(0.2e-12, 0.8e-12))
    return c.measure([0, 3], draw(0, 1e-9, 2))


# The default method was developed on the first set. The second only measures it.
SEEN = [
    stepped_trace,
    package,
    mismatched_cable,
    ladder_low_pass,
    branch_line_coupler,
    bias_tee,
    antenna,
    segmented_trap,
    divider,
    stub_filter,
    elliptic_low_pass,
    attenuator,
    coupled_cavities,
    tapped_bus,
    backplane,
    log_swept_cable,
]
HELD_OUT = [
    bridged_tee,
    matched_load,
    resistive_splitter,
    stub_band_pass,
    dual_band_antenna,
    spiral_inductor,
    memory_tree,
    patch_cords,
]


def sample(family, seed, noise=0.0):
    """One network of `family` with white `noise` of that rms, and its true onsets in seconds."""
    rng = np.random.default_rng(seed)
    network, truth = family(rng.uniform)
    network.s = network.s + rng.normal(0, noise / np.sqrt(2), (*network.s.shape, 2)) @ [1, 1j]
    return network, truth
