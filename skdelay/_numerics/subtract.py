r"""Take out late echoes that the sweep would show just before a front.

Notes
-----
The front and each echo at ``t_k`` are fitted together, by windowed least squares, as

.. math:: h(x) = \sum_k e^{-i \pi x t_k} \sum_m c_{km} x^{p_m},

with the powers ``p_m`` of `_POWERS` and complex ``c``. The echoes' terms are then subtracted.
"""

from collections.abc import Sequence

import numpy as np

from .envelope import strongest_time
from .sweep import LOBE, Sweep

# The trials below were on the development networks and the measured lines.

# An echo is a delay times these powers of frequency, which follow a line's loss and a pad's rise.
# By trial.
_POWERS = np.array([0.0, 1.0, 0.5, 2.0])
# Each power makes an echo this many cells longer, and it must stay clear of the front. By trial.
_CELLS_A_POWER = 2.5
# The Kaiser beta of the fit. It keeps other peaks out, and still follows an echo to the band's
# ends. By trial.
_ECHO_BETA = 4.0
# A far peak is an echo, and no alias or ringing, if it holds this share of the energy that the
# front leaves. By trial.
_LEAST_ECHO_SHARE = 0.5


def _parts(sweep: Sweep, h: np.ndarray, times: Sequence[float], powers: int) -> np.ndarray:
    """The part of `h` that arrives at each of `times`, a row each."""
    shapes = (sweep.x / sweep.x[-1]) ** _POWERS[:powers, None]
    delays = np.array([sweep.advance(-time) for time in times])
    basis = (delays[:, None] * shapes).reshape(-1, len(h))
    weighted = basis.conj() * sweep.window(_ECHO_BETA)
    sizes = np.linalg.lstsq(weighted @ basis.T, weighted @ h, rcond=1e-12)[0]
    return delays * (sizes.reshape(len(times), -1) @ shapes)


def without_echoes(
    sweep: Sweep, h: np.ndarray, front: float, echoes: Sequence[float]
) -> np.ndarray:
    """`h` less the peaks that show at `echoes`, which are before `front` only by wrapping round."""
    if not echoes:
        return h
    room = min((front - time) % sweep.period for time in echoes)
    powers = int(np.clip(room / _CELLS_A_POWER, 1, len(_POWERS)))
    return h - _parts(sweep, h, [front, *echoes], powers)[1:].sum(axis=0)


def without_far_echo(sweep: Sweep, h: np.ndarray) -> np.ndarray:
    """`h` less an echo that only the finer steps resolve; the coarse ones smear it everywhere."""
    if sweep.uniform or sweep.reach < 4 * LOBE:
        return h
    front = strongest_time(sweep, h)
    rest = h - _parts(sweep, h, [front], len(_POWERS))[0]
    far = strongest_time(sweep, rest)
    if far < front + max(sweep.period / 2, 2 * LOBE):
        return h
    parts = _parts(sweep, h, [front, far], len(_POWERS))
    before, after = np.abs([rest, h - parts.sum(axis=0)]) ** 2 @ sweep.window(_ECHO_BETA)
    return h - parts[1] if after < (1 - _LEAST_ECHO_SHARE) * before else h
