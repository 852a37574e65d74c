"""How much a delay has changed between two measurements."""

from typing import Any

import numpy as np
import pandas as pd
import skrf

from .._catalogue import status
from .._catalogue.units import show_band
from .._data.data import require_network
from .._numerics.lag import lag
from .._numerics.onset.finder import FEWEST_POINTS
from .._numerics.sweep import Sweep
from .._prepared.network import Prepared
from .._prepared.parallel import one_blas_thread
from .resampling import resampled

# Responses that correlate this well are one shape at two times: they differ by under a third.
ALIKE = 0.95
# An interval reaches this many standard errors each way: Student's 95 % for their dozen batches.
_SIGMAS = 2.3
# Two grids are one if they differ by no more than the rounding of seven digits.
_SAME_GRID = 1e-7


def on_one_grid(first: Prepared, second: Prepared) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points of the sparser sweep within the band that two share, and each one's matrices.

    Both are against the references of the first.
    """
    both = first, second
    low, high = max(n.frequency[0] for n in both), min(n.frequency[-1] for n in both)
    f = min((n.frequency[(n.frequency >= low) & (n.frequency <= high)] for n in both), key=len)
    if len(f) < FEWEST_POINTS:
        bands = " and ".join(show_band(*each.frequency[[0, -1]]) for each in both)
        raise ValueError(f"The two share fewer than {FEWEST_POINTS} points: they cover {bands}")
    moved = []
    for each in both:
        nearest, same = each.nearest(f, _SAME_GRID)
        moved.append(each.matrices[nearest] if same.all() else np.nan_to_num(resampled(each, f)))
    ohms = second.references.ohms, first.references.ohms
    if not np.allclose(*ohms):
        if second.absent.any():
            raise ValueError("The two have other port impedances, and converting takes every entry")
        moved[1] = skrf.network.renormalize_s(moved[1], *ohms)
    return f, moved[0], moved[1]


def _status(both: tuple[Prepared, Prepared], entry: int, likeness: float) -> str:
    own = [each.onsets([entry])[0].status for each in both]
    if missing := next((each for each in own if each in (status.ABSENT, status.NO_SIGNAL)), ""):
        return missing
    if likeness >= ALIKE:
        return status.OK
    # White noise alone would lower the correlation to this.
    signal = np.prod([max(1 - (n.noise[entry] / n.rms[entry]) ** 2, 0) for n in both])
    return status.WEAK if likeness >= ALIKE * np.sqrt(signal) else status.UNLIKE


@one_blas_thread()
def comparison_of(reference: Prepared, network: Prepared, entries: Any) -> pd.DataFrame:
    """`compare_delays` of prepared networks."""
    if reference.ports != network.ports:
        ports = " and ".join(f"({', '.join(each.ports)})" for each in (reference, network))
        raise ValueError(f"The two have unlike ports: {ports}")
    both, positions, rows = (reference, network), reference.select(entries), []
    f, *matrices = on_one_grid(*both)
    sweep, (before, after) = Sweep(f), (each.reshape(len(f), -1) for each in matrices)
    # Each sweep knows its own delays, which may differ by more than the common grid can tell.
    old, new = ([o.strongest * n.sweep.cell for o in n.onsets(positions)] for n in both)
    for k, rough in zip(positions, np.nan_to_num(np.subtract(new, old)), strict=True):
        found = lag(sweep, before[:, k], after[:, k], rough / sweep.cell)
        doubt = _status(both, k, found.likeness)
        row = {"path": reference.labels[k], "status": doubt}
        if doubt not in (status.ABSENT, status.NO_SIGNAL) and np.isfinite(found.time):
            left = np.abs(after[:, k] * sweep.advance(found.time) - before[:, k]).max()
            ends = (found.time + _SIGMAS * found.error * np.array([0, -1, 1])) * sweep.cell
            row |= zip(("difference", "low", "high"), ends, strict=True)
            row["loss_db"] = -20 * np.log10(found.gain)
            row["residual_db"] = 20 * np.log10(max(left, np.finfo(float).eps))
        rows.append(row)
    columns = ["path", "difference", "low", "high", "loss_db", "residual_db", "status"]
    return pd.DataFrame(rows, columns=columns)


def compare_delays(
    reference: skrf.Network, network: skrf.Network, *, entries: Any = None
) -> pd.DataFrame:
    """Find how much later each path of `network` is than the same path of `reference`.

    Use it to match cables in phase, or to compare a part with itself at another temperature, a lot
    with its reference, or a de-embedded result with the truth. It reads the slope of the phase of
    their ratio, weighted by where the signal is. That is a change of group delay, and is far finer
    than the difference of two first arrivals.

    Parameters
    ----------
    reference, network : skrf.Network
        With the same ports. Their grids and port impedances may differ, and the band that they
        share is used.
    entries : list, optional
        Paths such as "S21", or indices such as ``(1, 0)``. By default, all.

    Returns
    -------
    pandas.DataFrame
        A row a path: ``path``; ``difference``, the seconds by which `network` is later, with its
        ``low`` and ``high``; ``loss_db``, how much more it loses, in rms over the band;
        ``residual_db``, the largest ``|S - S_reference|`` once that delay is taken out; and
        ``status``. That is "parts differ" if no delay and gain make one response of the other,
        and "weak signal" if noise hides whether they do.

    Raises
    ------
    ValueError
        If the ports are unlike, or the two have no band in common.

    Examples
    --------
    >>> from skdelay import compare_delays, datasets
    >>> cold, hot = datasets.line(1e-9, noise=1e-3), datasets.line(1.002e-9, noise=1e-3, seed=1)
    >>> print(f"{compare_delays(cold, hot, entries='S21')['difference'][0] * 1e12:.2f} ps")
    2.00 ps
    """
    first, second = (require_network(each, "compare_delays") for each in (reference, network))
    return comparison_of(Prepared.of(first), Prepared.of(second), entries)
