"""How much a delay has changed between two measurements."""

from typing import Any

import numpy as np
import pandas as pd
import skrf
from numpy.typing import ArrayLike

from .._catalogue import status
from .._catalogue.units import decibels, show_band
from .._data.data import require_network
from .._data.labels import Selection
from .._numerics.lag import Lag, lag, passband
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


def _points_within(network: Prepared, low: float, high: float) -> np.ndarray:
    f = network.frequency
    return f[(f >= low) & (f <= high)]


def _matrices_at(network: Prepared, f: np.ndarray) -> np.ndarray:
    nearest, same = network.nearest(f, _SAME_GRID)
    return network.matrices[nearest] if same.all() else np.nan_to_num(resampled(network, f))


def on_one_grid(first: Prepared, second: Prepared) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points of the sparser sweep within the band that two share, and each one's matrices.

    Both are against the references of the first, and have the shape (points, ports, ports).
    """
    low = max(first.frequency[0], second.frequency[0])
    high = min(first.frequency[-1], second.frequency[-1])
    f = min(_points_within(first, low, high), _points_within(second, low, high), key=len)
    if len(f) < FEWEST_POINTS:
        bands = " and ".join(show_band(*each.frequency[[0, -1]]) for each in (first, second))
        raise ValueError(f"The two share fewer than {FEWEST_POINTS} points: they cover {bands}")
    before = _matrices_at(first, f)
    after = _matrices_at(second, f)
    if not np.allclose(second.references.ohms, first.references.ohms):
        if second.absent.any():
            raise ValueError("The two have other port impedances, and converting takes every entry")
        after = skrf.network.renormalize_s(after, second.references.ohms, first.references.ohms)
    return f, before, after


def check_ports(reference: Prepared, network: Prepared) -> None:
    """Require that the two have the same ports."""
    if reference.ports != network.ports:
        ports = " and ".join(f"({', '.join(each.ports)})" for each in (reference, network))
        raise ValueError(f"The two have unlike ports: {ports}")


def passband_of(reference: Prepared, entry: int) -> tuple[float, float]:
    """The hertz between which `entry` is compared."""
    inside = passband(np.abs(reference.values[:, entry]) ** 2)
    low, high = reference.frequency[inside][[0, -1]]
    return float(low), float(high)


def extremes_of_loss(reference: Prepared, network: Prepared, entries: list[int]) -> pd.DataFrame:
    """The least and the most that each of `entries` loses over the reference, in its passband.

    Each point's change is first brought towards the mean by what noise could make of it.
    """
    f, *matrices = on_one_grid(reference, network)
    sizes = np.abs(np.reshape(matrices, (2, len(f), -1)))
    rows = []
    for k in entries:
        inside = passband(sizes[0, :, k] ** 2)
        before, after = sizes[:, inside, k]
        noise = np.hypot(reference.noise.random[k], network.noise.random[k])
        # Only the part of the noise that is in phase with the signal changes its size.
        margin = DETECTION * noise / np.sqrt(2)
        with np.errstate(all="ignore"):
            mean = decibels(np.linalg.norm(before) / np.linalg.norm(after))
            most = decibels(before / (after + margin)).max(initial=mean)
            least = decibels(before / np.maximum(after - margin, 0)).min(initial=mean)
        rows.append((reference.labels[k], least, most))
    return pd.DataFrame(rows, columns=["path", "least_loss_db", "most_loss_db"])


def _status(paths: list[tuple[Prepared, int]], found: Lag) -> str:
    own = [onset_status(network, k) for network, k in paths]
    missing = [each for each in own if each in (status.ABSENT, status.NO_SIGNAL)]
    if missing:
        return missing[0]
    if found.likeness >= ALIKE:
        if found.turned:
            return status.UNLIKE
        return status.ALIASED if status.ALIASED in own else status.OK
    # White noise alone would lower the correlation to this.
    noise = np.array([network.noise.random[k] / network.rms[k] for network, k in paths])
    by_noise = np.sqrt(np.prod(np.maximum(1 - noise**2, 0)))
    return status.WEAK if found.likeness >= ALIKE * by_noise else status.UNLIKE


def _strongest_seconds(network: Prepared, entry: int) -> float:
    (onset,) = network.timeline.onsets([entry])
    return onset.strongest * network.sweep.cell


def change_between(
    sweep: Sweep, paths: list[tuple[Prepared, int]], before: np.ndarray, after: np.ndarray
) -> tuple[Lag, dict[str, Any]]:
    """How the second of two `paths` lags the first, and its row. The values are on `sweep`."""
    # Each sweep knows its own delays, which may differ by more than the common grid can tell.
    old, new = (_strongest_seconds(*path) for path in paths)
    found = lag(sweep, before, after, np.nan_to_num(new - old) / sweep.cell)
    verdict = _status(paths, found)
    if verdict in (status.ABSENT, status.NO_SIGNAL) or np.isnan(found.time):
        return found, {"status": verdict}
    difference = found.time * sweep.cell
    reach = _SIGMAS * found.error * sweep.cell
    left = np.abs(after * sweep.advance(found.time) - before).max()
    return found, {
        "status": verdict,
        "difference": difference,
        "low": difference - reach,
        "high": difference + reach,
        "loss_db": -decibels(found.gain),
        "residual_db": decibels(max(left, np.finfo(float).eps)),
    }


def _changes_at(at: np.ndarray, f: np.ndarray, both: np.ndarray, found: Lag) -> list[dict]:
    """The change of phase and of loss at each of `at`, between `both` responses on the sweep `f`.

    The phase has its whole turns, if the band can count them.
    """
    two = Prepared.of(f, both.T)
    _, there = two.between(at, [0, 1])
    before, after = there.value.T
    expected = np.zeros(len(at))
    if DETECTION * found.phase_error < np.pi:
        expected = found.phase - 2 * np.pi * at * found.time * two.sweep.cell
    with np.errstate(all="ignore"):
        beyond_expected = np.angle(after / before * np.exp(-1j * expected))
        phases = np.degrees(expected + beyond_expected)
        losses = decibels(before / after)
    columns = zip(at, phases, losses, strict=True)
    return [{"frequency": f, "phase_deg": phase, "loss_db": loss} for f, phase, loss in columns]


@one_blas_thread()
def comparison_of(
    reference: Prepared, network: Prepared, entries: Selection, frequencies: ArrayLike | None = None
) -> pd.DataFrame:
    """`compare_delays` of prepared networks."""
    check_ports(reference, network)
    f, *matrices = on_one_grid(reference, network)
    sweep = Sweep(f)
    values = np.reshape(matrices, (2, len(f), -1))
    at = None if frequencies is None else in_band(f, frequencies)
    positions = reference.select(entries)
    for each in (reference, network):
        each.timeline.onsets(positions)  # together, which is quicker
    rows = []
    for k in positions:
        found, row = change_between(sweep, [(reference, k), (network, k)], *values[..., k])
        row["path"] = reference.labels[k]
        if at is None:
            rows.append(row)
        elif "difference" in row:
            rows += [row | change for change in _changes_at(at, f, values[..., k], found)]
        else:
            rows += [row | {"frequency": each} for each in at]
    columns = ["difference", "low", "high", "loss_db", "residual_db", "status"]
    if at is not None:
        columns = ["frequency", "phase_deg", *columns]
    return pd.DataFrame(rows, columns=["path", *columns])


def compare_delays(
    reference: skrf.Network,
    network: skrf.Network,
    *,
    entries: Selection = None,
    frequencies: ArrayLike | None = None,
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
