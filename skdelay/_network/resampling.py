"""A Network on another grid."""

import warnings
from typing import Any

import numpy as np
import skrf

from .._analysis.causality import ARRIVAL_TOLERANCE
from .._analysis.continuation import SeriesSettings, continue_causally
from .._analysis.threads import one_blas_thread
from .._analysis.waveforms import default_rise, may_wrap
from .._data.data import Data, like, merge_repeats, require_network
from .._data.data import frequencies as checked_frequencies
from .._data.labels import name_some
from .._data.units import FREQUENCY, TIME, show
from .._numerics.causality.repair import NEARLY_PASSIVE, gains, without_gain
from .._numerics.waveform.edge import FEWEST_LOW_POINTS
from .._numerics.waveform.traces import Stimulus, Trace

# A grid that was written in other units may pass an end of the band by this share.
_ROUNDING = 1e-9

# A value at DC is worth a warning if its standard deviation is over this.
_VAGUE = 0.02


def _interpolated(f: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(f, known, column) for column in values.T])


def _no_more_gain(s: np.ndarray, f: np.ndarray, data: Data) -> np.ndarray:
    """`s` with no more gain than a passive part shows at the two points around each of `f`."""
    own = gains(data.values.reshape(-1, *data.shape))
    if own.max() > NEARLY_PASSIVE:
        return s
    above = np.searchsorted(data.frequency, f)
    return without_gain(s, np.maximum(own.take([above - 1, above], mode="clip").max(axis=0), 1))


def _on_grid(data: Data, f: np.ndarray, delay_range: Any) -> tuple[np.ndarray, list[str]]:
    """The entries at `f`, a column each, and whatever casts doubt on them."""
    sweep = data.sweep
    paths = data.paths(ARRIVAL_TOLERANCE, data.search(delay_range))
    stimulus = Stimulus(sweep, default_rise(data, "auto"))
    both = np.r_[data.frequency, f]
    x = 2 * sweep.cell * both
    share = 1 - stimulus.band.handed_over(x) if not sweep.narrow else 0 * x
    low, starts, coarse, vague = (
        np.zeros((np.count_nonzero(share), len(data.labels)), complex),
        [],
        [],
        [],
    )
    for k, label in enumerate(data.labels):
        trace = Trace(stimulus, paths[k])
        starts.append(trace.start * sweep.cell)
        low[:, k] = np.concatenate(
            [trace.model(part) for part in np.array_split(x[share > 0], len(low) // 1000 + 1)]
        )
        coarse += [label] * may_wrap(trace.path)
        vague += [label] * bool(f[0] < both[0] / 2 and trace.model.spread(trace.at_dc) > _VAGUE)
    continued = continue_causally(data, np.array(starts), SeriesSettings(), extended=True)
    values = np.nan_to_num(continued(np.clip(both, both[0], data.frequency[-1])))
    values[share > 0] += share[share > 0, None] * (low - values[share > 0])
    # What no causal fit explains is the data's own, so it stays; at DC, only a real part can.
    fitted, values = np.split(values, [len(sweep)])
    left = data.values - fitted
    at_dc = left[:1].real * (both[0] == 0)
    values += _interpolated(f, np.r_[0, data.frequency], np.r_[at_dc, left])
    doubts = []
    if coarse or continued.doubt:
        doubts.append(
            f"The sweep repeats after {show(sweep.reach * sweep.cell, TIME, 3)}, which may be too "
            f"soon for {name_some(coarse) or 'its response'}, so the values between its points may "
            "be wrong: sweep with finer steps, or give delay_range"
        )
    if vague:
        doubts.append(
            f"A sweep that starts at {show(both[0], FREQUENCY, 3)} says little of what "
            f"{name_some(vague)} do below that: measure lower if it matters"
        )
    return values, doubts


def resample(
    network: skrf.Network, frequencies: Any, *, delay_range: tuple[float, float] | None = None
) -> skrf.Network:
    """Move a Network to any grid from DC to the top of its band.

    Between the points and below them, the values come from a causal continuation. At the points
    they are the data's own. The result is real at DC, reciprocal if the data is, and has no gain
    that a passive part's nearest points lack.

    Parameters
    ----------
    network : skrf.Network
        It is not modified. Its ports, impedances, modes and comments are kept.
    frequencies : array of shape (n,), or skrf.Frequency
        Hertz. They come back sorted, each once.
    delay_range : (float, float), optional
        As for :class:`DelayEstimator`.

    Returns
    -------
    skrf.Network

    Raises
    ------
    ValueError
        If a frequency lies above the band, or below one that is under an octave wide.

    Warns
    -----
    UserWarning
        If the sweep is too coarse for its delay, or starts too high to say what lies below it.

    Examples
    --------
    >>> import numpy as np
    >>> from skdelay import datasets, resample
    >>> moved = resample(datasets.line(loss_db=0), np.linspace(0, 10e9, 501))
    >>> moved.s[0].real.round(3) + 0
    array([[0., 1.],
           [1., 0.]])
    """
    network = require_network(network, "resample")
    data, f = Data.of(network, None).filled, np.unique(checked_frequencies(frequencies))
    lowest, top = data.frequency[[0, -1]]
    if f[-1] > top * (1 + _ROUNDING):
        raise ValueError(
            f"The grid reaches {show(f[-1], FREQUENCY, 7)}, and the data ends at "
            f"{show(top, FREQUENCY, 7)}; nothing is known above the band"
        )
    if data.sweep.narrow and f[0] < lowest * (1 - _ROUNDING):
        raise ValueError(
            f"The grid starts at {show(f[0], FREQUENCY, 7)}, and a band of under an octave from "
            f"{show(lowest, FREQUENCY, 7)} says nothing of what lies below it"
        )
    if len(data.frequency) < 2 * FEWEST_LOW_POINTS:
        raise ValueError(f"Too few points: resampling needs {2 * FEWEST_LOW_POINTS}")
    with one_blas_thread():
        values, doubts = _on_grid(data, f, delay_range)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    s = _no_more_gain(values.reshape(-1, *data.shape), f, data)
    given = data.values.reshape(-1, *data.shape)
    s = np.where((given == given.mT).all(axis=0), (s + s.mT) / 2, s)
    s[f == 0] = s[f == 0].real
    s[:, data.absent.reshape(data.shape)] = np.nan
    return like(network, f, s, _interpolated(f, *merge_repeats(network.f, network.z0)[:2]))
