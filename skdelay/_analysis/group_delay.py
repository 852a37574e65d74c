"""Delay and loss against frequency."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._catalogue import status
from .._catalogue.units import FREQUENCY, decibels, show, show_band
from .._data.data import frequencies as checked_frequencies
from .._data.labels import Selection
from .._numerics.continuation.piecewise import Smoothed
from .._numerics.onset.finder import FEWEST_POINTS
from .._numerics.phase import polarity, unwrapped
from .._numerics.sweep import groups
from .._prepared.network import Prepared
from .resampling import ROUNDING
from .statuses import status_of

# An interval reaches this many standard errors each way. An echo just under the noise is in no
# fit and no standard error; with two, the intervals of a mismatched cable held only 8 times in 10.
SIGMAS = 3.0

# What the first arrival's status says of the whole curve.
_OF_THE_WHOLE = (status.ALIASED, status.ABSENT, status.TOO_FEW, status.OUT_OF_RANGE)


def in_band(own: np.ndarray, frequencies: ArrayLike | None) -> np.ndarray:
    """The user's `frequencies`, checked against the `own` ones of a sweep; for None, those."""
    if frequencies is None:
        return own
    f = checked_frequencies([frequencies] if np.isscalar(frequencies) else frequencies)
    below = f < own[0] * (1 - ROUNDING)
    above = f > own[-1] * (1 + ROUNDING)
    outside = below | above
    if outside.any():
        first = show(f[outside][0], FREQUENCY, 7)
        raise ValueError(f"{first} is outside the band, {show_band(own[0], own[-1])}")
    return f.clip(own[0], own[-1])


def point_status(network: Prepared, found: Smoothed, column: int, entry: int) -> np.ndarray:
    """The status at each frequency of one `column` of what was `found` for an `entry`."""
    (onset,) = network.timeline.onsets([entry])
    value = found.value[:, column]
    whole = status.ALIASED if network.paths[entry].wrapped else status.OK
    of_onset = status_of(network, entry, onset.doubt)
    if of_onset in _OF_THE_WHOLE or (of_onset == status.NOT_CAUSAL and onset.high < 0):
        whole = of_onset
    # On an even sweep that is not aliased, only a step or a spur is at all times at once.
    local = status.NOT_CAUSAL if network.sweep.uniform else status.ALIASED
    doubts = [
        (np.full(len(value), whole != status.OK), whole),
        (np.isnan(value), status.HOLE),
        (np.abs(value) <= SIGMAS * found.error[:, column], status.NO_SIGNAL),
        (~found.resolved[:, column], local),
    ]
    names = np.array([*(name for _, name in doubts), status.OK], object)
    return names[np.select([where for where, _ in doubts], range(len(doubts)), -1)]


def _phase(
    network: Prepared, entry: int, own: np.ndarray, f: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """That of the `values` of `entry` at `f`, with its whole turns and without any inversion.

    `own` are its values at the sweep's points.
    """
    (onset,) = network.timeline.onsets([entry])
    near = float(np.nan_to_num(onset.strongest))
    sign = polarity(network.sweep, own, near) or 1
    return unwrapped(network.sweep, sign * own, near, 2 * network.sweep.cell * f, sign * values)


def _columns_of(network: Prepared, entries: list[int], f: np.ndarray) -> Iterator[dict]:
    """For each of `entries`, the columns of its rows at `f`."""
    own, found = network.between(f, entries)
    delays, errors = np.multiply(found.delay, network.sweep.cell)
    for n, entry in enumerate(entries):
        values = found.value[:, n]
        phase = _phase(network, entry, own.value[:, n], f, values)
        statuses = point_status(network, found, n, entry)
        with np.errstate(all="ignore"):
            figures = {
                "group_delay": delays[:, n],
                "low": delays[:, n] - SIGMAS * errors[:, n],
                "high": delays[:, n] + SIGMAS * errors[:, n],
                "phase_delay": np.where(f > 0, -phase / (2 * np.pi * f), delays[:, n]),
                "loss_db": -decibels(values),
            }
        # Without a signal there is no phase.
        lost = np.isin(statuses, (status.NO_SIGNAL, status.ABSENT))
        columns = {name: np.where(lost, np.nan, each) for name, each in figures.items()}
        yield columns | {"status": statuses}


def group_delay_of(
    network: Prepared, entries: Selection, frequencies: ArrayLike | None
) -> pd.DataFrame:
    """`group_delay` of a prepared network."""
    positions = network.select(entries)
    f = in_band(network.given.frequency, frequencies)
    if len(network.sweep) < FEWEST_POINTS:
        raise ValueError(f"Too few points: a group delay needs {FEWEST_POINTS}")
    network.timeline.onsets(positions)  # together, which is quicker
    parts: list[dict] = []
    for some in groups(len(positions), len(network.sweep) + len(f)):
        parts += _columns_of(network, positions[some], f)
    paths = np.array(network.labels, object)[positions]
    table = {"path": paths.repeat(len(f)), "frequency": np.tile(f, len(positions))}
    for name in parts[0]:
        table[name] = np.concatenate([part[name] for part in parts])
    return pd.DataFrame(table)


def loss_bounds(network: Prepared, table: pd.DataFrame) -> dict[str, pd.Series]:
    """The least and the most loss in each row of a `table` of `group_delay`, and their status.

    Where there is no signal, the loss is known only to put it under the noise. A doubt about the
    period of a response is none about its level at the sweep's own points.
    """
    noise = pd.Series(network.noise.random, network.labels)
    floor = -decibels(SIGMAS * table["path"].map(noise))
    silent = table["status"] == status.NO_SIGNAL
    at_a_point = network.nearest(table["frequency"].to_numpy(), ROUNDING)[1]
    sound = silent | (at_a_point & (table["status"] == status.ALIASED))
    return {
        "least_loss_db": table["loss_db"].mask(silent, floor),
        "most_loss_db": table["loss_db"].mask(silent, np.inf),
        "loss_status": table["status"].mask(sound, status.OK),
    }


def group_delay(
    X: Any,
    y: Any = None,
    *,
    entries: Selection = None,
    frequencies: ArrayLike | None = None,
    delay_range: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """Give the group delay, the phase delay and the loss against frequency, with no aperture.

    They come from the derivative of a causal continuation of the data, in which the quiet stretches
    of the impulse response add no noise. So ripple is kept, where an aperture would flatten it. The
    interval widens in a notch, in a stop band and at the edges of the band.

    Parameters
    ----------
    X : array of shape (n,) or (n, 1), or skrf.Network
        Frequencies in hertz, in any order, or a Network.
    y : complex array of shape (n, ...), optional
        The responses, unless `X` is a Network.
    entries : list, optional
        Paths such as "S21", or indices such as ``(1, 0)``. By default, all.
    frequencies : array of float, optional
        Hertz, anywhere within the band. By default, the sweep's own points.
    delay_range : (float, float), optional
        As for :class:`DelayEstimator`.

    Returns
    -------
    pandas.DataFrame
        A row a path and frequency: ``path``; ``frequency``; ``group_delay``, with its ``low`` and
        ``high``, and ``phase_delay``, in seconds; ``loss_db``, positive for a loss; and ``status``.
        Where that is "may be aliased" or "not causal from onset", the figures are those of a local
        fit that is not held to be causal. Where it is "no signal", they are NaN.

        The phase delay counts the whole turns that bring the phase nearest to zero at DC, and
        leaves out the sign of a path that inverts. It is NaN where the data does not fix those
        turns, as in a waveguide.

    Examples
    --------
    >>> from skdelay import datasets, group_delay
    >>> line = datasets.line(delay=1e-9, impedance=50, loss_db=0, noise=1e-3)
    >>> table = group_delay(line, entries="S21", frequencies=[5e9, 13.28e9])
    >>> (table["group_delay"] * 1e9).round(3).tolist()
    [1.0, 1.0]
    """
    return group_delay_of(Prepared.of(X, y, delay_range), entries, frequencies)
