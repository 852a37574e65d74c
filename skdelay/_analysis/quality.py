"""Can this file be trusted? One grade, and findings with the root cause first."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
import skrf

from .._data.checks import check_flag, is_auto
from .._data.data import Data, require_network
from .._data.labels import name_some
from .._data.methods import BAD, GOOD, GRADES, MARGINAL
from .._data.units import FREQUENCY, TIME, show
from .._numerics.causality import causes
from .._numerics.causality.glitches import BAD_POINT, BAND_STEP
from .._numerics.causality.repair import NEARLY_PASSIVE, gains
from .._numerics.noise import white_noise
from .._numerics.status import ABSENT, TOO_FEW
from .advice import CONJUGATE, about_glitch
from .causality import ARRIVAL_TOLERANCE, Check
from .report import CausalityReport
from .threads import one_blas_thread
from .waveforms import may_wrap

GAIN, NOT_RECIPROCAL, COARSE, NOISE = "gain", "not reciprocal", "coarse sweep", "noise"

# Among findings of one grade, each of these can bring about those after it.
_ROOT_FIRST = (
    *(causes.CONVENTION, BAND_STEP, BAD_POINT, causes.PLANE, causes.INTERPOLATION),
    *(causes.NO_DISPERSION, NOT_RECIPROCAL, GAIN, TOO_FEW, COARSE, NOISE, ABSENT),
    *(causes.UNKNOWN, causes.CALIBRATION),
)

# These are found in what a causal fit leaves of the data.
ABOUT_CAUSALITY = frozenset(_ROOT_FIRST) - {NOT_RECIPROCAL, GAIN, TOO_FEW, COARSE, NOISE, ABSENT}

# The sizes from which a fault is marginal, and bad, for a signal of 1 V. Sound measurements reach
# an impact of 0.012, a gain of 1.05 and a difference of 0.025 between the directions; and where an
# analyser changes band, or a spur falls on a point, they jump by up to 0.01.
_IMPACT = (0.015, 0.04)
_GAIN = (NEARLY_PASSIVE, 1.1)
_DIRECTIONS = (0.05, 0.1)
_GLITCH = {BAND_STEP: (0.015, 0.035), BAD_POINT: (0.03, 0.1)}

# No error of calibration doubles a signal, or passes twice as much one way as the other.
_DEVICE = 2.0

# A gain or a difference must last for most of this many points; a shorter one is a bad point.
_LASTING = 7


class _Finding(NamedTuple):
    finding: str
    grade: str
    path: str
    size: float
    frequency: float
    advice: str


@dataclass(frozen=True, eq=False)
class QualityReport:
    """The result of :func:`check_quality`.

    Attributes
    ----------
    grade : str
        "good", "marginal" or "bad": that of the worst finding.
    advice : str
        One sentence: that of the first finding, which is the likeliest root cause.
    gain : float
        The largest singular value of the data, which is at most 1 for a passive part.
    causality : CausalityReport
        The check that this one builds on.
    ieee370 : dict
        If they were asked for, scikit-rf's IEEE 370 figures in per cent: ``causality``,
        ``passivity`` and ``reciprocity``. They play no part in the grade.
    """

    grade: str
    advice: str
    gain: float
    causality: CausalityReport = field(repr=False)
    ieee370: dict[str, float] = field(repr=False)
    _table: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the findings, the worst grade and the root cause first.

        Returns
        -------
        pandas.DataFrame
            A row a finding: ``finding``, its ``grade``, the ``path`` and the ``frequency`` at which
            it is largest, its ``size``, and ``advice``. A size is in volts for a signal of 1 V,
            but that of a gain is the gain itself.
        """
        return self._table.copy()

    def __bool__(self) -> bool:
        raise TypeError("A report has three outcomes; compare its .grade with 'good' or 'bad'")


def _grade(size: float, limits: tuple[float, float]) -> str:
    return GRADES[int(np.searchsorted(limits, size))]


def _lasting(values: np.ndarray) -> np.ndarray:
    return scipy.ndimage.median_filter(values, _LASTING, mode="mirror")


def _unmeasured(data: Data) -> np.ndarray:
    """The absent entries, and the columns of zeros that a one-path analyser writes for them."""
    zero = (data.peaks == 0).reshape(data.shape)
    return data.absent.reshape(data.shape) | (zero.all(axis=0) & ~zero.all(axis=1))


def _absence(data: Data, unmeasured: np.ndarray) -> Iterator[_Finding]:
    if len(zeros := np.flatnonzero(unmeasured.ravel() & ~data.absent)):
        names = [data.labels[k] for k in zeros]
        advice = (
            f"{name_some(names)} hold only zeros, as an analyser or solver writes for a port that "
            "it did not drive: use the other entries alone, or measure these too."
        )
        yield _Finding(ABSENT, MARGINAL, names[0], np.nan, np.nan, advice)


def _directions(data: Data, unmeasured: np.ndarray, reciprocal: Any) -> Iterator[_Finding]:
    """The pair of entries that differ most, if they differ."""
    ports, scales = data.port_count, data.scales
    i, j = np.nonzero(np.tril(~(unmeasured | unmeasured.T), -1))
    forward, reverse = i * ports + j, j * ports + i
    if not len(forward):
        return
    gaps = np.abs(data.values[:, forward] - data.values[:, reverse])
    gaps /= np.maximum(scales[forward], scales[reverse])
    k = int(np.quantile(gaps, 0.95, axis=0).argmax())
    size = float(np.quantile(lasting := _lasting(gaps[:, k]), 0.95))
    if (grade := _grade(size, _DIRECTIONS)) == GOOD:
        return
    point = int(lasting.argmax())
    pair = sorted((forward[k], reverse[k]), key=lambda entry: -abs(data.values[point, entry]))
    strong, weak = np.abs(data.values[point, pair])
    path, other = (data.labels[entry] for entry in pair)
    device = strong > _DEVICE * weak if is_auto(reciprocal) else not reciprocal
    advice = f"{path} and {other} differ by {size:.2g}" + (
        ", as those of an amplifier or a circulator do; pass reciprocal=True if they should not."
        if device
        else ": calibrate again with the same leads both ways, or pass reciprocal=False."
    )
    yield _Finding(
        NOT_RECIPROCAL, GOOD if device else grade, path, size, data.frequency[point], advice
    )


def _gain(data: Data, gain: np.ndarray, one_way: bool, passive: Any) -> Iterator[_Finding]:
    """`one_way` says that the directions differ as a device's do, or may."""
    lasting = _lasting(gain)
    point, size = int(lasting.argmax()), float(lasting.max())
    if (grade := _grade(size, _GAIN)) == GOOD:
        return
    device = one_way if is_auto(passive) else not passive
    where = f"{20 * np.log10(size):.1f} dB of gain at {show(data.frequency[point], FREQUENCY, 3)}"
    advice = f"The data has {where}" + (
        ", as an amplifier does; pass passive=True if it should have none."
        if device
        else ": check the thru standard's definition and calibrate again, or pass passive=False."
    )
    path = data.labels[int(np.abs(data.values[point]).argmax())]
    yield _Finding(GAIN, GOOD if device else grade, path, size, data.frequency[point], advice)


def _glitches(check: Check) -> Iterator[_Finding]:
    """The largest fault at each place."""
    data, places = check.data, set[int]()
    for entry, glitch in check.glitches:
        size = glitch.size / data.scales[entry]
        if (
            places.isdisjoint(glitch.points)
            and (grade := _grade(size, _GLITCH[glitch.name])) != GOOD
        ):
            where, advice = data.frequency[glitch.points[0]], about_glitch(data, entry, glitch)
            yield _Finding(glitch.name, grade, data.labels[entry], size, where, advice)
        places.update(glitch.points)


def _causality(check: Check, report: CausalityReport) -> Iterator[_Finding]:
    data, sweep = check.data, check.data.sweep
    if not check.test.possible:
        advice = f"{len(sweep)} points are too few to check for causality: sweep more."
        yield _Finding(TOO_FEW, MARGINAL, report.worst_path, np.nan, np.nan, advice)
        return
    table = report.to_frame()
    sizes = table["impact"].fillna(0).to_numpy() / data.scales
    entry, size, main = int(sizes.argmax()), float(sizes.max()), int(data.prominence.argmax())
    name, grade, advice = report.cause, _grade(size, _IMPACT), report.advice
    path = data.paths(ARRIVAL_TOLERANCE, check.search)[main]
    if name != causes.CONVENTION and not path.reflection and causes.mirrored(path):
        name, entry, advice = causes.CONVENTION, main, CONJUGATE.format(data.labels[main])
    elif name == causes.PLANE and grade == GOOD:  # the residue of a matched port looks like this
        name = causes.CALIBRATION
    coarse = name in ("", causes.UNKNOWN, causes.CALIBRATION) and may_wrap(path)
    if coarse or (not name and grade != GOOD):
        noise = float(white_noise(sweep, data.values[:, entry]))
        noisy = (
            not coarse
            and noise
            > np.sqrt(np.mean(report.residual.reshape(len(sweep), -1)[:, entry] ** 2))
            * data.peaks[entry]
        )
        advice = (
            f"The data holds noise of about {noise:.2g}: average, or narrow the IF bandwidth."
            if noisy
            else f"The sweep repeats after {show(sweep.reach * sweep.cell, TIME, 3)}, too soon to "
            "tell late echoes from a fault: sweep with finer steps, or give delay_range."
        )
        where = data.labels[main if coarse else entry]
        yield _Finding(NOISE if noisy else COARSE, MARGINAL, where, size, np.nan, advice)
    if name == causes.CONVENTION:
        grade = BAD
    elif name in (causes.UNKNOWN, causes.CALIBRATION) and grade == GOOD:
        name = causes.CALIBRATION
        advice = (
            f"The {size:.2g} V that comes before a 1 V pulse is what a sound calibration leaves: "
            "use the data as it is."
        )
    if name and (name not in _GLITCH or not check.glitches):
        if name in _GLITCH:  # a narrow fault hardly shows in a pulse, but a tone would feel it
            size = report.violation * data.peaks[check.judgement.worst] / data.scales[entry]
            grade = max(_grade(size, _GLITCH[name]), MARGINAL, key=GRADES.index)
        yield _Finding(name, grade, data.labels[entry], size, table["frequency"][entry], advice)


def ieee_370(network: skrf.Network) -> dict[str, float]:
    """scikit-rf's figures for `network`, if it is of a kind that has them."""
    from skrf.calibration.deembedding import IEEEP370_FD_QM

    if network.nports < 2 or np.isnan(network.s).any():
        return {}
    with np.errstate(all="ignore"):
        found = IEEEP370_FD_QM().check_se_quality(network)
    return {name: float(each["value"]) for name, each in found.items()}


def quality_of(
    check: Check, report: CausalityReport, passive: Any, reciprocal: Any, peers: dict[str, float]
) -> QualityReport:
    """The grade of the data of `check`, whose `report` is given."""
    data, unmeasured = check.data, _unmeasured(check.data)
    with one_blas_thread():
        gain = gains(data.values.reshape(-1, *data.shape))
        directions = [*_directions(data, unmeasured, reciprocal)]
        one_way = any(each.grade == GOOD for each in _directions(data, unmeasured, "auto"))
        one_way |= bool(gain.max() > _DEVICE and (unmeasured.any() or data.port_count == 1))
        findings = [
            *_absence(data, unmeasured),
            *directions,
            *_gain(data, gain, one_way, passive),
            *_glitches(check),
            *_causality(check, report),
        ]
    findings.sort(key=lambda each: (-GRADES.index(each.grade), _ROOT_FIRST.index(each.finding)))
    grade, advice = (
        (findings[0].grade, findings[0].advice) if findings else (GOOD, "No fault was found.")
    )
    table = pd.DataFrame(findings, columns=_Finding._fields).astype(
        {"size": float, "frequency": float}
    )
    return QualityReport(grade, advice, float(gain.max()), report, peers, table)


def check_quality(
    network: skrf.Network,
    *,
    passive: bool | str = "auto",
    reciprocal: bool | str = "auto",
    rise_time: float | str = "auto",
    delay_range: tuple[float, float] | None = None,
    ieee370: bool = False,
) -> QualityReport:
    """Grade a measurement or a simulation as good, marginal or bad, and say why.

    It looks for gain, lost reciprocity, band steps, bad points, each cause of a violation of
    causality, a sweep that is too coarse, and entries that were never measured. Each is graded by
    what it does to a signal, against what sound instruments leave.

    Parameters
    ----------
    network : skrf.Network
        It is not modified.
    passive, reciprocal : bool or "auto", default="auto"
        True holds the part to it, and False excuses it. "auto" excuses a part that passes over
        twice as much one way as the other, such as an amplifier or a circulator.
    rise_time : float or "auto", default="auto"
        As for :func:`check_causality`.
    delay_range : (float, float), optional
        As for :func:`check_causality`.
    ieee370 : bool, default=False
        Whether to add scikit-rf's IEEE 370 figures, which take several times as long as the check.

    Returns
    -------
    QualityReport

    Examples
    --------
    >>> from skdelay import check_quality, datasets
    >>> network = datasets.line(noise=1e-3)
    >>> check_quality(network).grade
    'good'
    >>> network.s[400:] *= 0.8
    >>> check_quality(network).to_frame()[["finding", "grade", "frequency"]].head(1)
         finding grade     frequency
    0  band step   bad  8.020000e+09
    """
    network = require_network(network, "check_quality")
    check_flag("passive", passive)
    check_flag("reciprocal", reciprocal)
    check = Check(Data.of(network, None).filled, delay_range=delay_range)
    peers = ieee_370(network) if ieee370 else {}
    return quality_of(check, check.report(rise_time), passive, reciprocal, peers)
