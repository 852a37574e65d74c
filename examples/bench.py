"""Cables and boards whose truth is known, and what a bench adds to them: for examples and tests."""

import numpy as np
import skrf
from scipy.constants import speed_of_light
from scipy.linalg import block_diag

OPEN, SHORT, Z0 = 1e12, 0.0, 50.0


def travel(f, metres, velocity_factor=0.66, decibels=0.5):
    """The exponent of a cable that loses `decibels` a metre at 1 GHz in its conductors."""
    flight = 2j * np.pi * f / (velocity_factor * speed_of_light)
    return metres * (flight + decibels / 8.686 * np.sqrt(2j * f / 1e9))


def section(f, ohms, metres, velocity_factor=0.66, decibels=0.5):
    """A section for `chain`, whose conductors also raise its impedance at low frequencies."""
    lossy, lossless = (travel(f, metres, velocity_factor, loss) for loss in (decibels, 0))
    return ohms * lossy / lossless, lossy


def two_port(f, s21, s12, s11):
    """A Network whose two ports reflect alike."""
    s11 = s11 + 0 * s21
    return skrf.Network(f=f, f_unit="Hz", s=np.moveaxis([[s11, s12], [s21, s11]], -1, 0))


def in_series(f, z):
    """The two-port of `z` ohms in series."""
    through = 100 / (z + 100)
    return two_port(f, through, through, z / (z + 100))


def chain(f, sections, load=None):
    """Sections of (ohms, exponent) in a row: a two-port, or a one-port that ends in `load` ohms."""
    abcd = np.eye(2)
    for ohms, exponent in sections:
        cosh, sinh = np.cosh(exponent + 0 * f), np.sinh(exponent + 0 * f)
        abcd = abcd @ np.moveaxis(np.array([[cosh, ohms * sinh], [sinh / ohms, cosh]]), -1, 0)
    (a, b), (c, d) = np.moveaxis(abcd, 0, -1)
    b, c = b / Z0, c * Z0
    if load is None:
        s = np.array([[a + b - c - d, 2 + 0 * a], [2 + 0 * a, d + b - c - a]]) / (a + b + c + d)
    else:
        volts, amperes = a * load / Z0 + b, c * load / Z0 + d
        s = np.array([[(volts - amperes) / (volts + amperes)]])
    return skrf.Network(f=f, f_unit="Hz", s=np.moveaxis(s, -1, 0), z0=Z0)


def measured(network, seed=0, noise=3e-4, residue=3e-3):
    """`network` with white noise, and the ripple around time zero that a calibration leaves."""
    rng, result = np.random.default_rng(seed), network.copy()
    cycles = (network.f / network.f[-1])[:, None, None, None]

    def ripple():
        times, sizes = (rng.uniform(-1, 1, (*network.s.shape[1:], 3)) for _ in range(2))
        return residue * cycles[..., 0] * (sizes * np.exp(-40j * cycles * times)).sum(axis=-1)

    white = rng.normal(0, noise / np.sqrt(2), (*network.s.shape, 2)) @ [1, 1j]
    result.s = network.s * (1 + ripple()) + ripple() * np.eye(network.nports) + white
    return result


def side_by_side(networks):
    """One Network whose ports are those of each of `networks` in turn, with no coupling."""
    s = [block_diag(*each) for each in zip(*(network.s for network in networks), strict=True)]
    return skrf.Network(frequency=networks[0].frequency, s=np.array(s), z0=Z0)
