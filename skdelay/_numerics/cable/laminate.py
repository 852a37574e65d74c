r"""A laminate's Dk and Df, and the conductors' share of the loss, from one causal fit.

Notes
-----
For a line of length ``l``, with ``s = 2 pi i f``,

.. math::

    \left(\frac{\gamma c}{s}\right)^2
    = \epsilon(s) \left(1 + \frac{k \sqrt{s + w}}{s} K(s)\right),
    \qquad
    \epsilon(s) = \epsilon_\infty + m \ln\frac{\omega_2 + s}{\omega_1 + s}
    + \frac{d f^2}{1 + g f^2}.

The dielectric is the wideband Debye model, known as Djordjevic-Sarkar, from 1 kHz to 1 THz [1]_.
The last term is a microstrip's own dispersion, as its field draws into the substrate. ``k`` is the
conductors' skin effect over the inductance, which levels off below ``w``. Rough copper multiplies
it by ``K = 1 + A q / (1 + q)`` with ``q = sqrt(s / omega_r)``, the causal form of Huray's model.

Over a few decades that extra loss grows nearly as a dielectric's does, so the data hardly tells
``A`` from ``m``. The figures are those of the best fit among smooth copper and rough copper of
several corners, with smooth copper preferred unless another is far better. The interval of Df
holds every one of those that fits nearly as well. A laminate has the same Df whatever part of the
band is fitted. So if the lowest part gives an interval apart from that of the whole, the loss is of
a kind that the model lacks, such as radiation, and the interval grows to hold both.

The fit is by bounded nonlinear least squares on ``gamma l``, weighted by how much of the wave comes
through. Its cost does not depend on the sweep.

References
----------
.. [1] scikit-rf, ``skrf.media.CPW``, which has the same dielectric, and cites Djordjevic, Biljic,
   Likar-Smiljanic and Sarkar (2001).
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

# The trials below were on pairs of smooth and of rough lines on the bench, and the measured lines.

# The corners of the dielectric's relaxations, in hertz. A convention, which scikit-rf shares.
_RELAXATIONS = (1e3, 1e12)
# The pairs of ``A`` and corner, in hertz, that are tried; smooth copper first. Derived: roughness
# at most doubles the loss, and the skin depth at those corners is 1.5 and 0.5 micrometres, as
# nodules are.
_ROUGHNESS = [(0.0, 1.0), *((size, corner) for size in (0.5, 1.0) for corner in (2e9, 2e10))]
# The fit looks at this many averages of the points. A bound on the work.
_BINS = 200
# A fit is as good as another if its rms error is under this many times the other's. Most of that
# error is a calibration's ripple, which is not independent from point to point. By trial.
_AS_GOOD = 2.0
# No laminate fits if the rms error passes both this many radians and this share of the phase. By
# trial.
_MOST_ERROR = (0.05, 0.005)
# The interval of Df reaches at least this share of it each way, for what the two models leave out.
# By trial.
_LEAST_INTERVAL = 0.03
# The lowest part of the band reaches this share of the top. By trial.
_LOWEST_PART = 0.2
# It is fitted if it has so many points. By trial.
_FEWEST_IN_PART = 20
# A launch's error grows with frequency from this share of the top; below, drift is larger. By
# trial.
_LEVEL_BELOW = 0.03


@dataclass(frozen=True)
class Laminate:
    """At each frequency: `permittivity`, least and most `tangents`, and the `dielectric`'s share.

    That is its share of the loss, and the rest is the conductors'.
    """

    permittivity: np.ndarray
    tangents: np.ndarray
    dielectric: np.ndarray


def _parts(f: np.ndarray, numbers: np.ndarray, roughness: tuple[float, float]) -> np.ndarray:
    """``epsilon`` and the conductors' factor, for ``(epsilon_inf, m, w, k, d, g)`` in GHz."""
    limit, slope, level, skin, modal, settles = numbers
    size, corner = roughness
    s = 1j * f / 1e9
    q = np.sqrt(1j * f / corner)
    relaxations = np.log((_RELAXATIONS[1] + 1j * f) / (_RELAXATIONS[0] + 1j * f))
    metal = skin * np.sqrt(s + level) * (1 + size * q / (1 + q))
    dispersion = modal * s**2 / (1 - settles * s**2)
    permittivity = limit + slope * relaxations - dispersion
    return np.array([permittivity, 1 + metal / s])


def _fitted(
    f: np.ndarray, exponent: np.ndarray, flight: float, used: np.ndarray
) -> Laminate | None:
    """The laminate that the points that are `used` give, at all of `f`."""
    firsts = np.unique(np.linspace(0, used.sum(), _BINS, endpoint=False).astype(int))
    counts = np.diff(firsts, append=used.sum())
    at, seen = (np.add.reduceat(each[used], firsts) / counts for each in (f, exponent))
    vacuum = 2j * np.pi * at * flight
    # The exponent's error grows as less of the wave comes through; a launch's, with frequency too.
    passing = np.exp(-np.maximum(seen.real, 0))
    weights = passing / np.sqrt(at / at[-1] + _LEVEL_BELOW)

    def misfit(numbers: np.ndarray, roughness: tuple[float, float]) -> np.ndarray:
        model = vacuum * np.sqrt(_parts(at, numbers, roughness).prod(axis=0))
        return ((model - seen) * weights).view(float)

    modal = np.array([0.01, 1]) * (1e9 / at[-1]) ** 2
    index = np.median((seen / vacuum).real)
    start = np.r_[index**2, np.full(3, 0.01), modal]
    # A trace is thicker than the skin depth by 100 MHz, or by a tenth of a higher band.
    # And its dispersion settles no sooner than a quarter of the way up the band.
    most = np.full(len(start), np.inf)
    most[2] = max(0.1, at[-1] / 1e10)
    most[-1] = 16 * start[-1]
    fits = [
        scipy.optimize.least_squares(misfit, start, bounds=(0, most), x_scale="jac", args=(each,))
        for each in _ROUGHNESS
    ]
    errors = np.sqrt([2 * fit.cost / (weights @ weights) for fit in fits])
    if errors.min() > max(_MOST_ERROR[0], _MOST_ERROR[1] * np.median(seen.imag)):
        return None
    good = errors <= _AS_GOOD * errors.min()
    parts = np.array([_parts(f, fit.x, each) for fit, each in zip(fits, _ROUGHNESS, strict=True)])
    permittivity, metal = parts[0 if good[0] else errors.argmin()]
    tangents = (-parts[:, 0].imag / parts[:, 0].real)[good]
    # What no fit explains could be loss of either kind.
    unexplained = 2 * _AS_GOOD * errors.min() / np.median(seen.imag)
    highest = tangents.max(axis=0)
    margin = _LEAST_INTERVAL * highest + unexplained
    lowest = np.maximum(tangents.min(axis=0) - margin, 0)
    ends = np.array([lowest, highest + margin])
    dielectric, total = np.sqrt([permittivity, permittivity * metal]).imag
    return Laminate(permittivity, ends, np.divide(dielectric, total, 0 * f, where=total < 0))


def fit_laminate(
    f: np.ndarray, exponent: np.ndarray, flight: float, used: np.ndarray
) -> Laminate | None:
    """The laminate of a line whose ``gamma l`` is `exponent`, and whose ``l / c`` is `flight`.

    It is fitted to the points that are `used`, and given at all.
    """
    whole = _fitted(f, exponent, flight, used)
    lowest = used & (f <= _LOWEST_PART * f[used].max())
    if whole is None or lowest.sum() < _FEWEST_IN_PART:
        return whole
    part = _fitted(f, exponent, flight, lowest)
    if part is None:
        return whole
    lows, highs = np.stack([whole.tangents, part.tangents], axis=1)
    apart = lows.max(axis=0) > highs.min(axis=0)
    both = np.array([lows.min(axis=0), highs.max(axis=0)])
    return replace(whole, tangents=np.where(apart, both, whole.tangents))
