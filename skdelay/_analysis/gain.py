"""Passivity and reciprocity: how far a network is from them, and whether it is meant to be."""

import numpy as np
import scipy
import skrf

from .._catalogue.messages import Finding, finding, warn
from .._catalogue.status import GRADES
from .._numerics.causality.repair import NEARLY_PASSIVE
from .._numerics.linalg import gains
from .._numerics.sweep import groups
from .._prepared.network import Prepared
from .._prepared.references import References

# No error of calibration passes this many times as much one way as the other in a passband.
_ONE_WAY = 3.0

# A change has made a network active if it adds this much gain. A convention: 0.1 dB.
_CLEAR_GAIN = 0.01

# A difference must last for most of this many points; a shorter one is a bad point.
_LASTING = 7

# Two directions differ by this quantile of their difference over the band.
_SHARE = 0.95

# The rounding of three-digit numbers. A mean may pass one by this, and a single point by twice it.
_ROUNDING = 0.002
# Data whose noise and non-causal ripple are under this rms was computed. By trial.
_COMPUTED = 3e-5
# A measured level may have drifted by this share since the calibration. A convention: 0.1 dB.
_DRIFT = 0.01
# The mean gain may pass one by so many of its standard errors, by so many parts of the band.
_SIGMAS = 3.0
_PARTS = 8


def _lasting(values: np.ndarray) -> np.ndarray:
    return scipy.ndimage.median_filter(values, _LASTING, mode="mirror")


def _is_one_way(strong: np.ndarray, weak: np.ndarray) -> bool:
    """Whether two directions' magnitudes are an amplifier's or an isolator's.

    One must be far the larger where it passes most, and the other hardly the larger anywhere in the
    band, as it would be with a ripple. And such a part passes its signal: a weak link whose
    directions differ is a faulty measurement.
    """
    passing = strong > strong.max() / np.sqrt(2)
    excess = strong - weak
    steady = excess.clip(0).sum() > _ONE_WAY**2 * (-excess).clip(0).sum()
    far = np.median((strong - _ONE_WAY * weak)[passing]) > 0
    return bool(strong.max() > 1 / _ONE_WAY and steady and far)


def directions(network: Prepared) -> tuple[Finding, bool]:
    """The two directions that differ most, and whether they do so as a one-way part's do."""
    ports = network.port_count
    scales = network.topology.scales
    values = network.values
    lacking = network.topology.unmeasured.reshape(network.shape)
    i, j = np.nonzero(np.tril(~(lacking | lacking.T), -1))
    forward = i * ports + j
    reverse = j * ports + i
    if not len(forward):
        return Finding(size=0.0), False
    sizes = scales[np.where(network.peaks[forward] > network.peaks[reverse], forward, reverse)]

    def gaps(k: int | slice) -> np.ndarray:
        difference = values[:, forward[k]] - values[:, reverse[k]]
        return np.abs(difference) / sizes[k]

    parts = groups(len(forward), len(values))
    k = int(np.concatenate([np.quantile(gaps(some), _SHARE, axis=0) for some in parts]).argmax())
    gap = _lasting(gaps(k))
    pair = sorted((forward[k], reverse[k]), key=lambda entry: -network.rms[entry])
    path, other = (network.labels[entry] for entry in pair)
    size = np.quantile(gap, _SHARE)
    where = network.frequency[gap.argmax()]
    one_way = bool(size) and _is_one_way(*np.abs(values[:, pair].T))
    return finding("not reciprocal", path, size, where, other=other), one_way


def passivity(network: Prepared) -> Finding:
    """The largest singular value, and where it is."""
    point = int(network.gains.argmax())
    path = network.labels[int(np.abs(network.values[point]).argmax())]
    return finding("passive", path, network.gains[point], network.frequency[point])


def _gains_of_sound_points(network: Prepared) -> np.ndarray:
    """The largest singular values, less those of bad points, which are a fault of their own."""
    if network.gains.max() <= 1 + 2 * _ROUNDING:
        return network.gains
    return np.delete(network.gains, [jump.point for jump in network.jumps if not jump.is_step])


def _mean_gain(network: Prepared, ripple: float) -> tuple[float, float]:
    """The gain of the strongest mode over the band, and what the file's errors could make of one.

    Over the whole band a `ripple` averages out, and the spread of its parts says how well.
    """
    parts = np.array_split(network.matrices, min(_PARTS, len(network.gains)))
    ports = network.port_count
    stacked = (s.reshape(-1, ports) / np.sqrt(len(s)) for s in parts)
    powers = np.array([rows.conj().T @ rows for rows in stacked])
    mode = np.linalg.eigh(powers.sum(axis=0))[1][:, -1]
    means = np.sqrt((powers @ mode @ mode.conj()).real)
    standard_error = np.hypot(np.std(means), ripple) / np.sqrt(len(means))
    return float(np.median(means)), 1 + _ROUNDING + _SIGMAS * standard_error


def grade_of_gain(network: Prepared) -> tuple[str, float]:
    """The grade of the largest singular value, and how large the file's own errors could make it.

    A calibration may leave peaks up to `NEARLY_PASSIVE`. That allowance does not follow the ripple
    that the file shows, since a crop would hide some. Computed data has no such excuse, and
    neither has a gain that lasts over the band.
    """
    ripple = float(np.linalg.norm(network.noise.residue) / np.sqrt(network.port_count))
    measured = ripple > _COMPUTED
    allowed = NEARLY_PASSIVE if measured else 1 + 2 * _ROUNDING
    mean, steady = _mean_gain(network, ripple)
    if measured:
        steady = max(steady, 1 + _DRIFT)
    if mean > steady:
        allowed = min(steady, NEARLY_PASSIVE)
    largest = _gains_of_sound_points(network).max()
    limits = (allowed, 2 * NEARLY_PASSIVE - 1)
    return GRADES[int(np.searchsorted(limits, largest))], allowed


def is_active(network: Prepared) -> bool:
    """Whether the part may be an amplifier.

    Without the other direction, only a gain that no error of calibration gives shows one.
    """
    alone = network.topology.unmeasured.any() or network.port_count == 1
    return directions(network)[1] or bool(alone and network.gains.max() > 2)


def warn_if_made_active(before: Prepared, after: skrf.Network) -> None:
    """Warn if a change has given a passive network clearly more gain than it had."""
    old = before.gains.max()
    if old > NEARLY_PASSIVE:
        return
    s = References(after.f, after.z0, after.s_def).to_real(after.s)
    new = gains(np.nan_to_num(s))
    if new.max() > max(old, 1) + _CLEAR_GAIN:
        warn(finding("made active", size=new.max(), frequency=after.f[new.argmax()]))
