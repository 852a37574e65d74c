"""The difference in delay between the two legs of a pair."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import skrf
from numpy.typing import ArrayLike

from .._catalogue.status import COUPLED_LEGS, LEGS_DIFFER, OK
from .._data.data import Samples, require_network
from .._data.labels import path_label
from .._network.pairing import check_pairs, from_zero, warn_of_wrong_pairs
from .._numerics.lag import lag
from .._numerics.phase import unwrapped
from .._numerics.threads import one_blas_thread
from .._prepared.network import Prepared
from .group_delay import SIGMAS, in_band, point_status
from .statuses import onset_status

# Legs that correlate this well are one shape at two times. That is less than `compare_delays` asks
# of one part measured twice, since the legs are two conductors, each with its own launches.
_ALIKE = 0.9
# Legs count as coupled when the path from one to the far end of the other is within 20 dB.
_COUPLED = 0.1


class Pair(NamedTuple):
    """A differential `path`; the entries of its `legs`, and of the paths that cross between them.

    `driven` has what reaches the far end of each leg under differential drive.
    """

    path: str
    legs: list[int]
    crossed: list[int]
    driven: Prepared


def pairs_of(network: Prepared, pairs: Iterable) -> Iterator[Pair]:
    """Each of `pairs`, driven from that pair."""
    if not network.single_ended:
        raise ValueError("skew compares single-ended legs, and this network is already mixed-mode")
    checked = check_pairs(pairs, network.port_count)
    if network.port_count < 4:
        raise ValueError("skew needs both ends of both legs: four ports or more")
    warn_of_wrong_pairs(network, checked)
    numbers = {frozenset(pair): k for k, pair in enumerate(from_zero(checked), start=1)}
    for number, (plus, minus) in enumerate(from_zero(checked), start=1):
        far_plus = network.topology.strongest_from(plus, [plus, minus])
        far_minus = network.topology.strongest_from(minus, [plus, minus])
        legs = [network.entry(far_plus, plus), network.entry(far_minus, minus)]
        crossed = [network.entry(far_plus, minus), network.entry(far_minus, plus)]
        to = numbers.get(frozenset((far_plus, far_minus)))
        path = path_label(("d", to), ("d", number)) if to else f"D{plus + 1},{minus + 1}"
        # Each far end gets its own leg, less what the other, driven the opposite way, couples in.
        values = network.values[:, legs] - network.values[:, crossed]
        driven = Samples(network.frequency, values, (2,), ["positive", "negative"], [])
        yield Pair(path, legs, crossed, Prepared(driven, network.delay_range))


def _by_shape(network: Prepared, pair: Pair, coupling: float) -> tuple[float, str]:
    """The cells by which the negative leg lags the positive one, and the status of that."""
    positive, negative = network.timeline.onsets(pair.legs)
    by_onsets = negative.time - positive.time
    doubts = [onset_status(network, leg) for leg in pair.legs]
    status = next((doubt for doubt in doubts if doubt != OK), OK)
    if np.isnan(by_onsets):
        return by_onsets, status
    first, second = network.values[:, pair.legs].T
    found = lag(network.sweep, first, second, by_onsets)
    alike = found.likeness >= _ALIKE
    if status == OK and coupling > _COUPLED:
        status = COUPLED_LEGS
    elif status == OK and not alike:
        status = LEGS_DIFFER
    return found.time if alike else by_onsets, status


@one_blas_thread()
def skew_row(network: Prepared, pair: Pair, rise_time: float | str) -> dict[str, float | str]:
    """One pair's skew by the shapes of its legs, and by their edges."""
    cell = network.sweep.cell
    through = np.linalg.norm(network.rms[pair.legs])
    crossed = np.linalg.norm(network.rms[pair.crossed])
    coupling = float(crossed / through) if through else np.nan
    by_shape, status = _by_shape(network, pair, coupling)
    onsets = network.timeline.onsets(pair.legs)

    positive, negative = pair.driven.steps.edges([0, 1], pair.driven.rise(rise_time))
    by_edges = negative.time - positive.time
    reach = np.hypot(positive.scatter, negative.scatter) + abs(negative.bias - positive.bias)
    return {
        "path": pair.path,
        "positive": network.labels[pair.legs[0]],
        "negative": network.labels[pair.legs[1]],
        "delay_positive": onsets[0].time * cell,
        "delay_negative": onsets[1].time * cell,
        "skew": by_shape * cell,
        "coupling": coupling,
        "status": status,
        "edge_skew": by_edges * cell,
        "edge_low": (by_edges - reach) * cell,
        "edge_high": (by_edges + reach) * cell,
    }


def _against_frequency(pair: Pair, frequencies: ArrayLike | None) -> pd.DataFrame:
    """One pair's skew at `frequencies`; for None, at the points of the sweep."""
    driven = pair.driven
    f = in_band(driven.frequency, frequencies)
    on_sweep, at_f = driven.between(f, [0, 1])
    positive, negative = driven.timeline.onsets([0, 1])
    near = np.nan_to_num(negative.strongest) - np.nan_to_num(positive.strongest)
    cross_on_sweep = on_sweep.value[:, 1] * on_sweep.value[:, 0].conj()
    cross = at_f.value[:, 1] * at_f.value[:, 0].conj()
    phase = unwrapped(driven.sweep, cross_on_sweep, near, 2 * driven.sweep.cell * f, cross)
    omega = 2 * np.pi * f
    with np.errstate(all="ignore"):
        value = np.where(f > 0, -phase / omega, np.nan)
        phase_error = np.linalg.norm(at_f.error / np.abs(at_f.value), axis=1) / np.sqrt(2)
        reach = SIGMAS * phase_error / omega
    of_positive = point_status(driven, at_f, 0, 0)
    of_negative = point_status(driven, at_f, 1, 1)
    columns = {
        "path": pair.path,
        "frequency": f,
        "skew": value,
        "low": value - reach,
        "high": value + reach,
        "status": np.where(of_positive == OK, of_negative, of_positive),
    }
    return pd.DataFrame(columns)


def skews_against_frequency(
    network: Prepared, pairs: Iterable, frequencies: ArrayLike | None = None
) -> pd.DataFrame:
    """The same for each of `pairs`."""
    tables = [_against_frequency(pair, frequencies) for pair in pairs_of(network, pairs)]
    return pd.concat(tables, ignore_index=True)


def skew(
    network: skrf.Network,
    pairs: Iterable,
    frequencies: ArrayLike | None = None,
    *,
    rise_time: float | str = "auto",
) -> pd.DataFrame:
    """Measure how much later the negative leg of each pair arrives than the positive leg.

    Legs that are alike are compared by cross-correlation, in which the uncertainty of their two
    onsets cancels. Otherwise the skew is the difference of the onsets, and the status says so.

    Coupled legs exchange energy along the way, so each carries both modes and part of a mismatch
    in length averages out. The figure is then the skew seen at the ports, not the difference in
    length. The skew between the legs' 50 % edges under differential drive is what a receiver
    sees, coupled or not.

    Parameters
    ----------
    network : skrf.Network
        Single-ended.
    pairs : list of (int, int)
        The positive and negative port of each pair, counted from 1.
    frequencies : array of float, optional
        Hertz, within the band, for the skew against frequency instead.
    rise_time : float or "auto", default="auto"
        Seconds, for the edges, as in :class:`DelayEstimator`.

    Returns
    -------
    pandas.DataFrame
        A row for each pair, driven from that pair: ``path``, the differential path;
        ``positive`` and ``negative``, the legs; their onsets ``delay_positive`` and
        ``delay_negative``; ``skew`` in seconds; ``coupling``, the cross path over the through
        path; ``status``, which is "ok", "coupled legs", "legs differ" or a leg's own status; and
        ``edge_skew``, from ``edge_low`` to ``edge_high``, in seconds, or NaN without a level at DC.

        With `frequencies`, a row a pair and frequency: ``path``, ``frequency``, ``skew``, its
        ``low`` and ``high``, and ``status``. That skew is the difference of the legs' phase delays
        at the far end, under differential drive. On coupled legs it swings with frequency, and at
        the low end it nears ``edge_skew``.

    Examples
    --------
    >>> from skdelay import datasets, skew
    >>> table = skew(datasets.differential_pair(skew=5e-12), [(1, 3), (2, 4)])
    >>> print(f"{table.path[0]}: {table['skew'][0] * 1e12:.1f} ps")
    Sdd21: 5.0 ps
    """
    prepared = Prepared.of(require_network(network, "skew"))
    if frequencies is not None:
        return skews_against_frequency(prepared, pairs, frequencies)
    each = pairs_of(prepared, pairs)
    return pd.DataFrame([skew_row(prepared, pair, rise_time) for pair in each])
