"""Responses whose delay is known exactly: the paper's examples, and networks to try things on."""

from typing import NamedTuple

import numpy as np
import skrf
from scipy import special

__all__ = [
    "Response",
    "dawson",
    "differential_pair",
    "four_pole",
    "line",
    "stripline",
    "transmission_line",
    "weak_first_arrival",
]

_NEPERS_PER_DB = np.log(10) / 20


class Response(NamedTuple):
    """One response: `frequency` in hertz, the complex `response`, the true `delay` in seconds."""

    frequency: np.ndarray
    response: np.ndarray
    delay: float


def _delayed(f: np.ndarray, h: np.ndarray, delay: float) -> Response:
    return Response(f, h * np.exp(-2j * np.pi * f * delay), delay)


def _sweep(n: int, f_max: float) -> np.ndarray:
    return f_max * np.arange(1, n + 1) / n


def _skin(f: np.ndarray, loss_db: float) -> np.ndarray:
    """Causal conductor loss that reaches `loss_db` at the top of the band."""
    return np.exp(-loss_db * _NEPERS_PER_DB * np.sqrt(2j * f / f[-1]))


def _noise(shape: tuple[int, ...], rms: float, seed: int) -> np.ndarray:
    parts = np.random.default_rng(seed).normal(0, rms / np.sqrt(2), (*shape, 2))
    return parts @ [1, 1j]


def _terminated(reflection: np.ndarray, passage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """S11 and S21 of a line with this `reflection` at each end and one-way `passage`."""
    echoes = 1 - (reflection * passage) ** 2
    return reflection * (1 - passage**2) / echoes, passage * (1 - reflection**2) / echoes


def _rlgc(
    f: np.ndarray, resistance: float, inductance: float, conductance: float, capacitance: float
) -> tuple[np.ndarray, np.ndarray]:
    """S11 and S21, at 50 ohms, of a uniform line with these totals."""
    series = resistance + 2j * np.pi * f * inductance
    shunt = conductance + 2j * np.pi * f * capacitance
    impedance = np.sqrt(series / shunt)
    return _terminated((impedance - 50) / (impedance + 50), np.exp(-impedance * shunt))


def _network(f: np.ndarray, s: np.ndarray, name: str) -> skrf.Network:
    network = skrf.Network(frequency=skrf.Frequency.from_f(f, unit="Hz"), s=s, z0=50, name=name)
    network.frequency.unit = "GHz"
    return network


def four_pole(n: int = 800, *, sine: float = 0.0) -> Response:
    """Make the paper's four-pole example, delayed by 0.25 s, up to 6 rad/s.

    Parameters
    ----------
    n : int, default=800
        The number of points.
    sine : float, default=0.0
        The amplitude of the paper's non-causal perturbation of the real part.

    Returns
    -------
    Response
    """
    w = np.linspace(0, 6, n)
    residues = np.array([1 + 2j, 2 / 3 + 0.5j])
    poles = np.array([1 + 3j, 0.5 + 5j])
    all_poles = np.r_[poles, poles.conj()]
    terms = np.r_[residues, residues.conj()] / (1j * w[:, None] + all_poles)
    f, h, delay = _delayed(w / (2 * np.pi), terms.sum(axis=1), 0.25)
    perturbation = sine * np.sin(5 * np.pi * w / w[-1])
    return Response(f, h + perturbation, delay)


def transmission_line(n: int = 800) -> Response:
    """Make the paper's line example: S11 of five inches, delayed by 1.25 ns, up to 5 GHz.

    Parameters
    ----------
    n : int, default=800
        The number of points.

    Returns
    -------
    Response
    """
    f = _sweep(n, 5e9)
    per_inch = np.array([16.278e-3, 7.574e-9, 5.58e-6, 2.61166e-12])
    return _delayed(f, _rlgc(f, *5 * per_inch)[0], 1.25e-9)


def dawson(n: int = 300) -> Response:
    """Make the paper's example from Dawson's integral, delayed by 0.125 s, up to 20 rad/s.

    Parameters
    ----------
    n : int, default=300
        The number of points.

    Returns
    -------
    Response
    """
    w = np.linspace(0, 20, n)
    return _delayed(w / (2 * np.pi), special.wofz(-w), 0.125)


def stripline(n: int = 1000) -> Response:
    """Make a stand-in for the paper's stripline, whose simulated data is not available.

    It is S21 of a slightly lossy 53 ohm line with the paper's length (8 inches), permittivity
    (3.45) and band (2 GHz). The delay is the paper's 1.25809 ns.

    Parameters
    ----------
    n : int, default=1000
        The number of points.

    Returns
    -------
    Response
    """
    f = _sweep(n, 2e9)
    delay = float(8 * 0.0254 * np.sqrt(3.45) / 3e8)
    return Response(f, _rlgc(f, 2.0, 53 * delay, 4e-4, delay / 53)[1], delay)


def weak_first_arrival(n: int = 1000, *, noise: float = 1e-3, seed: int = 0) -> Response:
    """Make a path to 20 GHz that starts at 1 ns, 20 dB below its main arrival at 1.4 ns.

    Parameters
    ----------
    n : int, default=1000
        The number of points.
    noise : float, default=1e-3
        The rms of the added complex white noise.
    seed : int, default=0
        Seeds the noise.

    Returns
    -------
    Response
    """
    f = _sweep(n, 20e9)
    arrivals = 0.08 + 0.8 * np.exp(-2j * np.pi * f * 0.4e-9)
    f, h, delay = _delayed(f, arrivals * _skin(f, 4), 1e-9)
    return Response(f, h + _noise(h.shape, noise, seed), delay)


def line(
    delay: float = 1e-9,
    *,
    loss_db: float = 3.0,
    impedance: float = 55.0,
    n: int = 1000,
    f_max: float = 20e9,
    noise: float = 0.0,
    seed: int = 0,
) -> skrf.Network:
    """Make a lossy line between 50 ohm ports. S21 starts at `delay`, and S11 at zero.

    Parameters
    ----------
    delay : float, default=1e-9
        Seconds, one way.
    loss_db : float, default=3.0
        Conductor loss at `f_max`.
    impedance : float, default=55.0
        The line's own impedance, in ohms.
    n : int, default=1000
        The number of points, from one step up.
    f_max : float, default=20e9
        The top frequency, in hertz.
    noise : float, default=0.0
        The rms of the added complex white noise.
    seed : int, default=0
        Seeds the noise.

    Returns
    -------
    skrf.Network
    """
    f = _sweep(n, f_max)
    reflection = np.array((impedance - 50) / (impedance + 50))
    back, through = _terminated(reflection, _delayed(f, _skin(f, loss_db), delay).response)
    s = np.moveaxis(np.array([[back, through], [through, back]]), -1, 0)
    return _network(f, s + _noise(s.shape, noise, seed), "line")


def differential_pair(
    delay: float = 1e-9,
    *,
    skew: float = 0.0,
    common_lag: float = 0.0,
    n: int = 1000,
    f_max: float = 20e9,
    noise: float = 0.0,
    seed: int = 0,
) -> skrf.Network:
    """Make two lossy lines, from port 1 to 2 and from 3 to 4. Its pairs are (1, 3) and (2, 4).

    Parameters
    ----------
    delay : float, default=1e-9
        Seconds, for the differential mode.
    skew : float, default=0.0
        Seconds of extra lead on port 4.
    common_lag : float, default=0.0
        Seconds by which the common mode is slower. Anything but zero couples the legs.
    n : int, default=1000
        The number of points, from one step up.
    f_max : float, default=20e9
        The top frequency, in hertz.
    noise : float, default=0.0
        The rms of the added complex white noise.
    seed : int, default=0
        Seeds the noise.

    Returns
    -------
    skrf.Network
    """
    odd, even = (line(delay + lag, n=n, f_max=f_max) for lag in (0, common_lag))
    own = (even.s + odd.s) / 2
    cross = (even.s - odd.s) / 2
    lead = np.exp(-2j * np.pi * odd.f[:, None] * [0, 0, 0, skew])
    balanced = np.block([[own, cross], [cross, own]])
    s = balanced * lead[:, :, None] * lead[:, None, :]
    return _network(odd.f, s + _noise(s.shape, noise, seed), "differential pair")
