"""The difference in delay between the two legs of a pair."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import skrf

from .._catalogue.status import COUPLED_LEGS, LEGS_DIFFER, OK
from .._data.data import Samples, require_network
from .._data.labels import path_label, port_modes
from .._network.pairing import check_pairs, transmission, warn_of_wrong_pairs
from .._numerics.lag import lag
from .._numerics.phase import unwrapped
from .._prepared.network import Prepared
from .._prepared.parallel import one_blas_thread
from .group_delay import SIGMAS, in_band, point_status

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
    legs: np.ndarray
    crossed: np.ndarray
    driven: Prepared


def pairs_of(network: skrf.Network, prepared: Prepared, pairs: Any) -> Iterator[Pair]:
    """Each of `pairs`, driven from that pair."""
    if set(port_modes(network)) != {"S"}:
        raise ValueError("skew compares single-ended legs, and this network is already mixed-mode")
    pairs = check_pairs(pairs, network.nports)
    size = transmission(network)
    if network.nports < 4:
        raise ValueError("skew needs both ends of both legs: four ports or more")
    warn_of_wrong_pairs(network, pairs)
    for number, pair in enumerate(pairs, start=1):
        near = np.array(pair) - 1
        outward = size[:, near]
        outward[near] = -1
        far = outward.argmax(axis=0)
        legs, crossed = (ends * network.nports + near for ends in (far, far[::-1]))
        to = next((k for k, p in enumerate(pairs, start=1) if set(p) == set(far + 1)), None)
        path = path_label(("d", to), ("d", number)) if to else f"D{pair[0]},{pair[1]}"
        # Each far end gets its own leg, less what the other, driven the opposite way, couples in.
        values = prepared.values[:, legs] - prepared.values[:, crossed[::-1]]
        driven = Samples(prepared.frequency, values, (2,), ["positive", "negative"], [])
        yield Pair(path, legs, crossed, Prepared(driven, prepared.delay_range))


@one_blas_thread()
def skew_row(network: Prepared, pair: Pair, rise_time: Any) -> dict[str, Any]:
    """One pair's skew by the shapes of its legs, and by their edges."""
    cell = network.sweep.cell
    found = network.onsets(pair.legs.tolist())
    through, cross = (np.linalg.norm(network.rms[paths]) for paths in (pair.legs, pair.crossed))
    coupling = cross / through if through else np.nan
    difference = found[1].time - found[0].time
    status = next((leg.status for leg in found if leg.status != OK), OK)
    if np.isfinite(difference):
        first, second = network.values[:, pair.legs].T
        cells, *_, likeness = lag(network.sweep, first, second, difference)
        difference = cells if likeness >= _ALIKE else difference
        if status == OK and (coupling > _COUPLED or likeness < _ALIKE):
            status = COUPLED_LEGS if coupling > _COUPLED else LEGS_DIFFER
    positive, negative = pair.driven.edges([0, 1], rise_time)
    edges = negative.time - positive.time
    reach = np.hypot(positive.scatter, negative.scatter) + abs(negative.bias - positive.bias)
    return {
        "path": pair.path,
        "positive": network.labels[pair.legs[0]],
        "negative": network.labels[pair.legs[1]],
        "delay_positive": found[0].time * cell,
        "delay_negative": found[1].time * cell,
        "skew": difference * cell,
        "coupling": coupling,
        "status": status,
        "edge_skew": edges * cell,
        "edge_low": (edges - reach) * cell,
        "edge_high": (edges + reach) * cell,
    }


def _against_frequency(pair: Pair, frequencies: Any) -> pd.DataFrame:
    """One pair's skew at `frequencies`; for None, at the points of the sweep."""
    driven = pair.driven
    sweep = pair.driven.sweep
    f = in_band(driven.frequency, frequencies)
    on_sweep, legs = driven.between(f, [0, 1])
    first, second = np.nan_to_num([onset.strongest for onset in driven.onsets([0, 1])])
    known, cross = (each.value[:, 1] * each.value[:, 0].conj() for each in (on_sweep, legs))
    phase = unwrapped(sweep, known, second - first, 2 * sweep.cell * f, cross)
    with np.errstate(all="ignore"):
        value = np.where(f > 0, -phase / (2 * np.pi * f), np.nan)
        error = np.linalg.norm(legs.error / np.abs(legs.value), axis=1) / np.sqrt(2)
        reach = SIGMAS * error / (2 * np.pi * f)
    own, other = (point_status(driven, legs, k, k) for k in (0, 1))
    table = {"path": pair.path, "frequency": f, "skew": value, "low": value - reach}
    return pd.DataFrame(table | {"high": value + reach, "status": np.where(own == OK, other, own)})


def skews_against_frequency(
    network: skrf.Network, prepared: Prepared, pairs: Any, frequencies: Any = None
) -> pd.DataFrame:
    """The same for each of `pairs`."""
    tables = (_against_frequency(pair, frequencies) for pair in pairs_of(network, prepared, pairs))
    return pd.concat(tables, ignore_index=True)


def skew(
    network: skrf.Network, pairs: Any, frequencies: Any = None, *, rise_time: float | str = "auto"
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
        return skews_against_frequency(network, prepared, pairs, frequencies)
    each = pairs_of(network, prepared, pairs)
    return pd.DataFrame([skew_row(prepared, pair, rise_time) for pair in each])
