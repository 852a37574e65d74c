"""How much a delay has changed between two measurements."""

from typing import Any

import numpy as np
import pandas as pd
import skrf

from .._catalogue import status
from .._catalogue.units import decibels, show_band
from .._data.data import require_network
from .._numerics.lag import Lag, lag
from .._numerics.noise import DETECTION
from .._numerics.onset.finder import FEWEST_POINTS
from .._numerics.sweep import Sweep
from .._numerics.threads import one_blas_thread
from .._prepared.network import Prepared
from .group_delay import in_band
from .resampling import resampled
from .statuses import onset_status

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
    low = max(n.frequency[0] for n in both)
    high = min(n.frequency[-1] for n in both)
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


def _status(paths: list[tuple[Prepared, int]], found: Lag) -> str:
    own = [onset_status(network, k) for network, k in paths]
    if missing := next((each for each in own if each in (status.ABSENT, status.NO_SIGNAL)), ""):
        return missing
    if found.likeness >= ALIKE:
        doubt = status.ALIASED if status.ALIASED in own else status.OK
        return status.UNLIKE if found.turned else doubt
    # White noise alone would lower the correlation to this.
    signal = np.prod([max(1 - (n.noise.random[k] / n.rms[k]) ** 2, 0) for n, k in paths])
    return status.WEAK if found.likeness >= ALIKE * np.sqrt(signal) else status.UNLIKE


def change_between(
    sweep: Sweep, paths: list[tuple[Prepared, int]], before: np.ndarray, after: np.ndarray
) -> tuple[Lag, dict[str, Any]]:
    """How the second of two `paths` lags the first, and its row. The values are on `sweep`."""
    # Each sweep knows its own delays, which may differ by more than the common grid can tell.
    old, new = (n.timeline.onsets([k])[0].strongest * n.sweep.cell for n, k in paths)
    found = lag(sweep, before, after, np.nan_to_num(new - old) / sweep.cell)
    row: dict[str, Any] = {"status": _status(paths, found)}
    if row["status"] not in (status.ABSENT, status.NO_SIGNAL) and np.isfinite(found.time):
        left = np.abs(after * sweep.advance(found.time) - before).max()
        ends = (found.time + _SIGMAS * found.error * np.array([0, -1, 1])) * sweep.cell
        row |= zip(("difference", "low", "high"), ends, strict=True)
        row["loss_db"] = -decibels(found.gain)
        row["residual_db"] = decibels(max(left, np.finfo(float).eps))
    return found, row


def phase_match(x: np.ndarray, ratio: np.ndarray, found: Lag) -> np.ndarray:
    """The degrees of a `ratio` at `x`, with its whole turns if the band can count them."""
    guess = (found.phase - np.pi * x * found.time) * (DETECTION * found.phase_error < np.pi)
    return np.degrees(guess + np.angle(ratio * np.exp(-1j * guess)))


@one_blas_thread()
def comparison_of(
    reference: Prepared, network: Prepared, entries: Any, frequencies: Any = None
) -> pd.DataFrame:
    """`compare_delays` of prepared networks."""
    if reference.ports != network.ports:
        ports = " and ".join(f"({', '.join(each.ports)})" for each in (reference, network))
        raise ValueError(f"The two have unlike ports: {ports}")
    f, *matrices = on_one_grid(reference, network)
    sweep = Sweep(f)
    values = np.reshape(matrices, (2, len(f), -1))
    rows = []
    at = f[:0] if frequencies is None else in_band(f, frequencies)
    positions = reference.select(entries)
    for each in (reference, network):
        each.timeline.onsets(positions)  # together, which is quicker
    for k in positions:
        found, row = change_between(sweep, [(reference, k), (network, k)], *values[..., k])
        row["path"] = reference.labels[k]
        changes = [{"frequency": each} for each in at]
        if changes and "difference" in row:
            before, after = Prepared.of(f, values[..., k].T).between(at, [0, 1])[1].value.T
            with np.errstate(all="ignore"):
                phases = phase_match(2 * sweep.cell * at, after / before, found)
                losses = decibels(before / after)
            for change, phase, loss in zip(changes, phases, losses, strict=True):
                change.update(phase_deg=phase, loss_db=loss)
        rows += [row | change for change in changes or [{}]]
    columns = "difference low high loss_db residual_db status"
    columns = "frequency phase_deg " + columns if len(at) else columns
    return pd.DataFrame(rows, columns=["path", *columns.split()])


def compare_delays(
    reference: skrf.Network, network: skrf.Network, *, entries: Any = None, frequencies: Any = None
) -> pd.DataFrame:
    """Find how much later each path of `network` is than the same path of `reference`.

    Use it to match cables in phase, or to compare a part with itself at another temperature, a lot
    with its reference, or a de-embedded result with the truth. It reads the slope of the phase of
    their ratio in the passband. That is a change of group delay, and is far finer
    than the difference of two first arrivals.

    Parameters
    ----------
    reference, network : skrf.Network
        With the same ports. Their grids and port impedances may differ, and the band that they
        share is used.
    entries : list, optional
        Paths such as "S21", or indices such as ``(1, 0)``. By default, all.
    frequencies : array of float, optional
        Hertz at which to give the phase match.

    Returns
    -------
    pandas.DataFrame
        A row a path: ``path``; ``difference``, the seconds by which `network` is later, with its
        ``low`` and ``high``; ``loss_db``, how much more it loses, in rms over the passband;
        ``residual_db``, the largest ``|S - S_reference|`` once that delay is taken out; and
        ``status``. That is "parts differ" if no delay and positive gain make one response of the
        other, as when one is inverted, and "weak signal" if noise hides whether they do.

        With `frequencies`, a row a path and ``frequency``. Then ``loss_db`` is the change there,
        and ``phase_deg`` is negative if `network` is later. It includes whole turns, unless the
        band is too narrow to count them.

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
    return comparison_of(Prepared.of(first), Prepared.of(second), entries, frequencies)
