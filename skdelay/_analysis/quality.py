"""Can this file be trusted? One grade, and findings with the root cause first.

The grade keeps to two laws. More of a fault, or a second fault, never makes it better. And a
harmless change, such as a crop, a row at DC or other port impedances, never makes it worse. So each
fault is graded by its own size, and an excuse is granted only on the evidence of the whole band.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import skrf

from .._catalogue import status
from .._catalogue.messages import Finding, finding
from .._catalogue.status import BAD, BAD_POINT, BAND_STEP, GOOD, GRADES, MARGINAL
from .._data.checks import check_flag, is_auto
from .._data.data import require_network
from .._data.labels import port_modes
from .._network.pairing import likely_pairs
from .._numerics.causality.fit import SPAN_SHARE
from .._numerics.jumps import PLAIN_JUMP
from .._numerics.sweep import LOBE
from .._numerics.threads import one_blas_thread
from .._prepared.network import Prepared
from .causality import Diagnosis, about_jump, diagnose, name_of
from .gain import directions, grade_of_gain, is_active, passivity
from .report import CausalityReport

# These are found in what a causal fit leaves of the data.
_FAULTS_IN_TIME = (
    *(status.CONVENTION, BAND_STEP, BAD_POINT),
    *(status.PLANE, status.INTERPOLATION, status.NO_DISPERSION),
)
ABOUT_CAUSALITY = (*_FAULTS_IN_TIME, status.UNKNOWN, status.CALIBRATION)
# Among findings of one grade, each of these can bring about those after it.
_ROOT_FIRST = (
    *(*_FAULTS_IN_TIME, status.NOT_RECIPROCAL, status.GAIN, status.TOO_FEW, status.COARSE),
    *(status.NOISE, status.ABSENT, status.UNKNOWN, status.CALIBRATION),
)

# The sizes from which a fault is marginal, and bad, for a signal of 1 V. They lie just above what
# sound public measurements reach: a precursor of 0.012, a difference of 0.025 between the
# directions, a jump of 0.014 where an analyser changes band, and a bad point of 0.03.
_PRECURSOR = (0.015, 0.04)
_DIRECTIONS = (0.05, 0.1)
_JUMPS = {BAND_STEP: (0.015, 0.035), BAD_POINT: (PLAIN_JUMP, 0.1)}


class Graded(NamedTuple):
    """A finding under its released `name`, with its grade."""

    name: str
    grade: str
    finding: Finding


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
    gain_frequency : float
        Where it is largest, in hertz.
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
    gain_frequency: float = np.nan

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


def _absence(network: Prepared) -> Iterator[Graded]:
    names = [
        network.labels[k] for k in np.flatnonzero(network.topology.unmeasured & ~network.absent)
    ]
    if not network.peaks.any():
        yield Graded(status.ABSENT, BAD, finding("all zeros", network.labels[0]))
    elif names:
        yield Graded(status.ABSENT, MARGINAL, finding("zeros", names[0], paths=names))


def _reciprocity(network: Prepared, difference: Finding, excused: bool) -> Iterator[Graded]:
    if (grade := _grade(difference.size, _DIRECTIONS)) == GOOD:
        return
    entry = network.labels.index(difference.path)
    # Noise alone makes the two directions differ, by under twice its rms as `directions` reads it.
    if (
        not excused
        and difference.size * network.topology.scales[entry] < 2 * network.noise.random[entry]
    ):
        yield Graded(
            status.NOISE, grade, finding("noise", difference.path, network.noise.random[entry])
        )
        return
    if excused:
        grade = GOOD
        difference = replace(difference, code="one way")
    yield Graded(status.NOT_RECIPROCAL, grade, difference)


def _gain(network: Prepared, active: bool) -> Iterator[Graded]:
    grade, allowed = grade_of_gain(network)
    if grade != GOOD:
        facts = {"allowed": allowed, "share": np.mean(network.gains > allowed)}
        found = replace(passivity(network), code="amplifier" if active else "gain", facts=facts)
        yield Graded(status.GAIN, GOOD if active else grade, found)


def _jumps(network: Prepared) -> Iterator[Graded]:
    """The largest fault at each place."""
    places = set[int]()
    for jump in network.jumps:
        grade = _grade(jump.size, _JUMPS[name_of(jump)])
        if jump.point not in places and grade != GOOD:
            yield Graded(name_of(jump), grade, about_jump(network, jump))
        places.update(jump.point + np.arange(-1, 2))


def _beyond_the_series(network: Prepared, entry: int) -> bool:
    """Whether the strongest arrival of `entry` comes later than the causal fit spans."""
    path = network.paths[entry]
    sweep = network.sweep
    reached = path.search or path.envelope.strongest < SPAN_SHARE * sweep.period - LOBE
    return sweep.uniform and not reached


def _too_coarse(network: Prepared, entry: int, size: float) -> Graded:
    found = finding("coarse", network.labels[entry], size, period=network.alias_free_range)
    return Graded(status.COARSE, MARGINAL, found)


def _why_inconclusive(
    network: Prepared, report: CausalityReport, entry: int, size: float
) -> Graded:
    """What leaves an error of this `size` in `entry`, if no fault does: noise, or the steps."""
    by_entries = report.residual.reshape(len(report.residual), -1)
    left = by_entries[:, entry] * network.peaks[entry]
    noise = network.noise.random[entry]
    if noise > np.sqrt(np.mean(left**2)):
        return Graded(status.NOISE, MARGINAL, finding("noise", network.labels[entry], noise))
    return _too_coarse(network, entry, size)


def _causality(network: Prepared, diagnosis: Diagnosis) -> Iterator[Graded]:
    report = diagnosis.report
    found = diagnosis.finding
    if np.isnan(report.impact):
        few = finding("too few points", report.worst_path, count=len(network.frequency))
        yield Graded(status.TOO_FEW, MARGINAL, few)
        return
    table = report.to_frame()
    name = report.cause
    sizes = table["impact"].fillna(0).to_numpy() / network.topology.scales
    entry = int(sizes.argmax())
    size = float(sizes.max())
    # Residue grows with frequency. A pulse from DC weighs the top of the band lightly, and a burst
    # at the centre does not, so a crop alone makes the same residue up to twice as large.
    grade = _grade(size if network.sweep.baseband else size / 2, _PRECURSOR)
    # The residue of a matched port looks like a plane that is a little too far in.
    name = status.CALIBRATION if name == status.PLANE and grade == GOOD else name
    path = network.labels[entry]
    vague = name in ("", status.UNKNOWN, status.CALIBRATION)
    main = network.topology.main
    late = _beyond_the_series(network, main)
    if vague and (late or network.timeline.may_alias(main)):
        yield _too_coarse(network, main, size)
        name = "" if late else name  # what the series cannot reach is no fault of the data
    elif not name and grade != GOOD:
        yield _why_inconclusive(network, report, entry, size)
    if name == status.CONVENTION:
        grade = BAD
        path = found.path
    elif name in _JUMPS:
        return
    elif grade == GOOD and name in (status.UNKNOWN, status.CALIBRATION):
        name = status.CALIBRATION
        found = finding("usual residue", size=size)
    if name:
        # The sentence keeps its own figures, and the table gets those of the violation.
        facts = found.facts | {"path": found.path, "size": found.size}
        found = Finding(found.code, path, size, table["frequency"][entry], facts)
        yield Graded(name, grade, found)
        if found.code == "conjugate or plane":
            yield Graded(status.CONVENTION, grade, found)


def ieee_370(network: skrf.Network) -> dict[str, float]:
    """scikit-rf's figures for `network`, if it is of a kind that has them.

    A pair is judged by its differential mode. The checks need a rising sweep.
    """
    from skrf.calibration.deembedding import IEEEP370_FD_QM

    if network.nports < 2 or np.isnan(network.s).any():
        return {}
    prepared = Prepared.of(network)
    f = prepared.frequency
    s = prepared.matrices
    checks = IEEEP370_FD_QM()
    ports = [k for k, mode in enumerate(port_modes(network)) if mode == "D"]
    check = checks.check_se_quality
    pairs = likely_pairs(prepared)
    if len(pairs) == 2:
        ports = [port - 1 for pair in pairs for port in pair]
        check = checks.check_mm_quality
    s = s[:, ports][:, :, ports] if len(ports) > 1 else s
    with np.errstate(all="ignore"):
        found = check(skrf.Network(f=f, f_unit="Hz", s=s))
    return {name: float(each["value"]) for name, each in found.get("dd", found).items()}


@one_blas_thread()
def graded_findings(
    network: Prepared, diagnosis: Diagnosis, passive: Any, reciprocal: Any
) -> list[Graded]:
    """Every finding, the worst grade and the root cause first."""
    difference, one_way = directions(network)
    active = is_active(network)
    excuse_direction = one_way if is_auto(reciprocal) else not reciprocal
    excuse_gain = active if is_auto(passive) else not passive
    findings = [
        *_absence(network),
        *_reciprocity(network, difference, excuse_direction),
        *_gain(network, excuse_gain),
        *_jumps(network),
        *_causality(network, diagnosis),
    ]
    order = [*_ROOT_FIRST]
    if diagnosis.finding.code == "conjugate or plane":  # then the convention is the less likely
        order.append(order.pop(0))
    return sorted(findings, key=lambda f: (-GRADES.index(f.grade), order.index(f.name)))


def _table(findings: list[Graded]) -> pd.DataFrame:
    rows = [(name, grade, f.path, f.size, f.frequency, str(f)) for name, grade, f in findings]
    columns = ["finding", "grade", "path", "size", "frequency", "advice"]
    return pd.DataFrame(rows, columns=columns).astype({"size": float, "frequency": float})


def headline(findings: list[Graded]) -> Graded:
    """The finding that gives the whole its grade and advice."""
    return findings[0] if findings else Graded("", GOOD, finding("no fault"))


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
        three times as much one way as the other in its passband, such as an amplifier or a
        circulator, and says that it has.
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
    prepared = Prepared.of(network, None, delay_range)
    diagnosis = diagnose(prepared, prepared.timeline.causality(), rise_time)
    findings = graded_findings(prepared, diagnosis, passive, reciprocal)
    gain = passivity(prepared)
    first = headline(findings)
    peers = ieee_370(network) if ieee370 else {}
    table = _table(findings)
    advice = str(first.finding)
    report = diagnosis.report
    return QualityReport(first.grade, advice, gain.size, report, peers, table, gain.frequency)
