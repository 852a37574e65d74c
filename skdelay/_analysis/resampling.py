"""A Network on another grid."""

from typing import Any

import numpy as np
import skrf

from .._catalogue.messages import finding, warn
from .._catalogue.units import FREQUENCY, show
from .._data.data import frequencies as checked_frequencies
from .._data.data import like, require_network
from .._numerics.causality.repair import NEARLY_PASSIVE
from .._numerics.linalg import without_gain
from .._numerics.threads import one_blas_thread
from .._numerics.waveform.edge import FEWEST_LOW_POINTS
from .._prepared.network import Prepared
from .statuses import aliasing

# A grid that was written in other units may pass an end of the band by this share.
ROUNDING = 1e-9

# A standard error of 0.01 is 0.1 dB of a through path.
_VAGUE = 0.01


def worth_a_warning(network: Prepared) -> np.ndarray:
    """For each entry, a standard error that matters, and is more than its own points' noise."""
    return np.maximum(_VAGUE * np.maximum(network.peaks, 1), 2 * network.noise.random)


def _no_more_gain(s: np.ndarray, f: np.ndarray, network: Prepared) -> np.ndarray:
    """`s` with no more gain than a passive part shows at the two points around each of `f`."""
    if network.gains.max() > NEARLY_PASSIVE:
        return s
    above = np.searchsorted(network.frequency, f)
    nearest = network.gains.take([above - 1, above], mode="clip").max(axis=0)
    return without_gain(s, np.maximum(nearest, 1))


def _on_grid(network: Prepared, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The entries at `f`, a column each, and their standard errors."""
    own = network.frequency
    entries = network.select(None)
    both = np.r_[own, f]
    within = network.between(f.clip(own[0], own[-1]), entries)
    values = np.nan_to_num(np.vstack([each.value for each in within]))
    errors = np.nan_to_num(within[1].error, nan=1.0)
    if not network.sweep.narrow:
        x = 2 * network.sweep.cell * both
        band = network.steps.low_band
        share = 1 - band.handed_over(x)
        low = np.flatnonzero(share)
        below = f < own[0]
        for k, model in enumerate(network.steps.low_models(entries)):
            to_model = model(x[low]) - values[low, k]
            values[low, k] += share[low] * to_model
            _, error_at_dc = model.at_dc
            errors[below, k] = error_at_dc * (1 - f[below] / own[0])
    # What no causal fit explains is the data's own, so it stays; at DC, only a real part can.
    fitted, values = np.split(values, [len(own)])
    left = network.values - fitted
    left_at_dc = left[:1].real if own[0] == 0 else np.zeros(left[:1].shape)
    left = np.r_[left_at_dc, left]
    values += np.column_stack([np.interp(f, np.r_[0, own], column) for column in left.T])
    _, is_own = network.nearest(f, ROUNDING)
    errors[is_own] = 0
    return values, errors


def _warn(network: Prepared, f: np.ndarray, errors: np.ndarray) -> None:
    labels = np.array(network.labels)
    below = f < network.frequency[0]
    vague = errors > worth_a_warning(network)
    if aliased := aliasing(network, network.select(None)):
        warn(aliased, stacklevel=5)
    elif (inside := vague & ~below[:, None]).any():
        first, last = f[inside.any(axis=1)][[0, -1]]
        paths = labels[inside.any(axis=0)]
        size = 2 * errors[inside].max()
        warn(finding("between points", "", size, first, last=last, paths=paths), stacklevel=5)
    paths = labels[vague[below].any(axis=0)]
    if len(paths):
        first = network.frequency[0]
        warn(finding("extrapolated", frequency=first, paths=paths, at_dc=""), stacklevel=5)


@one_blas_thread()
def resampled(network: Prepared, f: np.ndarray) -> np.ndarray:
    """The matrices at the sorted frequencies `f`, against the real references."""
    lowest, top = network.frequency[[0, -1]]
    if f[-1] > top * (1 + ROUNDING):
        raise ValueError(
            f"The grid reaches {show(f[-1], FREQUENCY, 7)}, and the data ends at "
            f"{show(top, FREQUENCY, 7)}; nothing is known above the band"
        )
    if network.sweep.narrow and f[0] < lowest * (1 - ROUNDING):
        raise ValueError(
            f"The grid starts at {show(f[0], FREQUENCY, 7)}, and a band of under an octave from "
            f"{show(lowest, FREQUENCY, 7)} says nothing of what lies below it"
        )
    if len(network.frequency) < 2 * FEWEST_LOW_POINTS:
        raise ValueError(f"Too few points: resampling needs {2 * FEWEST_LOW_POINTS}")
    values, errors = _on_grid(network, f)
    _warn(network, f, errors)
    s = _no_more_gain(values.reshape(-1, *network.shape), f, network)
    given = network.matrices
    s = np.where((given == given.mT).all(axis=0), (s + s.mT) / 2, s)
    s[f == 0] = s[f == 0].real
    s[:, network.absent.reshape(network.shape)] = np.nan
    return s


def moved_to(f: np.ndarray, network: skrf.Network, prepared: Prepared) -> skrf.Network:
    """`resample`, given `network` as it has been `prepared`."""
    references = prepared.references
    return like(network, f, references.to_given(f, resampled(prepared, f)), references.at(f))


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
        Wherever the result may be wrong by over 0.02: the sweep is too coarse or too noisy, has a
        hole, or starts too high to say what lies below it.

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
    f = np.unique(checked_frequencies(frequencies))
    return moved_to(f, network, Prepared.of(network, None, delay_range))
