"""The causality report: the verdict, how large the violation is, and its cause."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._catalogue import status
from .._catalogue.messages import Finding, finding
from .._catalogue.units import FREQUENCY, TIME, decibels, show
from .._data import pandas as pd
from .._numerics.aliasing import FAR_BEFORE
from .._numerics.causality.causes import Cause, Fault, Suspects, find_cause, mirrored
from .._numerics.causality.network import NetworkTest
from .._numerics.causality.verdict import Outcome, Reason
from .._numerics.envelope import strongest_time
from .._numerics.jumps import PLAIN_JUMP, Jump
from .._numerics.pulse import rise_for
from .._numerics.sweep import LOBE, groups
from .._numerics.threads import one_blas_thread
from .._prepared.network import Prepared
from .report import CausalityReport

# A cause is looked for in this many entries, the worst first. A bound on the work.
_MOST_SUSPECTS = 16
# A band is worth advising if it holds more than this share of the points. A convention.
_USABLE_SHARE = 0.05

_VERDICTS = {
    Outcome.CAUSAL: status.CAUSAL,
    Outcome.NON_CAUSAL: status.NON_CAUSAL,
    Outcome.INCONCLUSIVE: status.INCONCLUSIVE,
}
_REASONS = {
    Reason.NONE: "",
    Reason.TOO_FEW: status.TOO_FEW,
    Reason.ABSENT: status.ABSENT,
    Reason.TOO_CLOSE: status.TOO_CLOSE,
    Reason.STILL_FALLING: status.STILL_FALLING,
    Reason.MAY_WRAP: status.MAY_WRAP,
    Reason.WITHIN_NOISE: status.WITHIN_NOISE,
    Reason.AT_FLOOR: status.AT_FLOOR,
}
_CAUSES = {
    Fault.NONE: "",
    Fault.UNKNOWN: status.UNKNOWN,
    Fault.INTERPOLATION: status.INTERPOLATION,
    Fault.PLANE: status.PLANE,
    Fault.CONVENTION: status.CONVENTION,
    Fault.NO_DISPERSION: status.NO_DISPERSION,
    Fault.CALIBRATION: status.CALIBRATION,
}


class Diagnosis(NamedTuple):
    """A `report`, with its advice as a `finding`."""

    report: CausalityReport
    finding: Finding

    @property
    def blames_a_plane(self) -> bool:
        """Whether a reference plane is the cause, or one of those that the advice names."""
        return self.report.cause == status.PLANE or self.finding.code == "conjugate or plane"


def name_of(jump: Jump) -> str:
    """The released name of its kind."""
    return status.BAND_STEP if jump.is_step else status.BAD_POINT


def about_jump(network: Prepared, jump: Jump) -> Finding:
    """What is wrong at one frequency. A bad point is named with all that are over half its size."""
    f = network.frequency
    path = network.labels[jump.entry]
    if jump.is_step:
        change = {"decibels": decibels(jump.change), "degrees": np.angle(jump.change, deg=True)}
        return finding("band step", path, jump.size, f[jump.point], **change)
    bad_points = [each for each in network.jumps if not each.is_step]
    points = sorted({each.point for each in bad_points if each.size > jump.size / 2})
    places = [show(f[k], FREQUENCY, 7) if f[k] else "DC" for k in points]
    listed = ",".join(places).replace(" ", "").replace("DC", "0Hz")
    return finding("bad point", path, jump.size, f[jump.point], places=places, listed=listed)


def _main_time(network: Prepared) -> float:
    """When the main path peaks, if half of the period counts as before zero."""
    main = network.paths[network.topology.main]
    half = network.sweep.period / 2
    return strongest_time(network.sweep, main.h, main.search or (-half, half))


def cause_of(network: Prepared, test: NetworkTest, impact: float) -> Cause:
    """The fault that explains what `test` finds, whose `impact` is so many volts."""
    judgement = test.judgement
    if test.possible and mirrored(network.paths[network.topology.main]):
        return Cause(Fault.CONVENTION)
    # What is left beside wrapped echoes is no sound evidence of anything.
    entries = [int(k) for k in judgement.failing if not judgement.verdicts[k].echoes]
    entries = entries[:_MOST_SUSPECTS]
    condemned = judgement.outcome == Outcome.NON_CAUSAL
    if not (entries and test.possible):
        return Cause(Fault.UNKNOWN if condemned else Fault.NONE)
    if network.port_count:
        places = [network.ports_of(k) for k in entries]
    else:  # each bare response has a port of its own
        places = [(n, n) for n in range(len(entries))]
    suspects = Suspects(
        test.fit,
        test.from_start(network.values, entries),
        places,
        network.port_count or len(entries),
        impact,
        test.starts[entries],
        backwards=_main_time(network) < 1,
    )
    return find_cause(suspects, condemned)


def _about_planes(network: Prepared, delays: np.ndarray) -> Finding:
    moved = np.flatnonzero(delays)
    seconds = -delays * network.sweep.cell
    if not network.port_count:
        return finding("early", size=2 * seconds[moved[0]])
    each = (f"port {network.ports[k]} is {show(seconds[k], TIME, 3)}" for k in moved)
    return finding("plane", ports=" and ".join(each))


def _about_early_path(network: Prepared, cause: Cause) -> Finding:
    """The finding on a main path that comes before zero, if more than one fault explains that."""
    sweep = network.sweep
    main = network.labels[network.topology.main]
    early = -_main_time(network) * sweep.cell
    period = sweep.period * sweep.cell
    # The end of the period is also the time before zero, so aliasing explains it as well.
    far_before = early > max(FAR_BEFORE * period, LOBE * sweep.cell)
    if cause.fault != Fault.UNKNOWN and sweep.uniform and far_before and not network.search:
        code = "plane or aliased" if cause.fault == Fault.PLANE else "conjugate or aliased"
        return finding(code, main, early, true=period - early, period=period)
    return finding("conjugate or plane", main, early) if cause.or_conjugate else Finding()


def _usable_band(network: Prepared, report: CausalityReport) -> str:
    """The start of a piece of advice, if the low end of the band passes."""
    f = network.frequency
    if report.causal_below > f[int(_USABLE_SHARE * len(f))]:
        return f"use the band below {show(report.causal_below, FREQUENCY, 3)}, or "
    return ""


def _about_cause(
    network: Prepared, cause: Cause, report: CausalityReport, reason: Reason
) -> Finding:
    """`reason` is that of the worst entry's verdict."""
    path = report.worst_path
    comes_early = cause.fault in (Fault.CONVENTION, Fault.PLANE) or cause.or_conjugate
    if comes_early and (ambiguous := _about_early_path(network, cause)):
        return ambiguous
    match cause.fault:
        case Fault.PLANE:
            return _about_planes(network, cause.delays)
        case Fault.CONVENTION:
            return finding("conjugate", network.labels[network.topology.main])
        case Fault.INTERPOLATION:
            step = network.frequency[1] - network.frequency[0]
            return finding("interpolated", size=cause.figure * step)
        case Fault.NO_DISPERSION:
            return finding("no dispersion", path, cause.figure)
        case Fault.CALIBRATION:
            return finding("residue", path, report.impact, usable=_usable_band(network, report))
    if report.verdict == status.INCONCLUSIVE:
        words = "noise or time aliasing" if reason == Reason.STILL_FALLING else _REASONS[reason]
        return finding("inconclusive", path, reason=words)
    if cause.fault == Fault.UNKNOWN:
        return finding("unexplained", path, usable=_usable_band(network, report))
    return Finding()


def _measured(network: Prepared, test: NetworkTest, rise: float) -> CausalityReport:
    """The report without its cause."""
    judgement = test.judgement
    f = network.frequency
    cell = network.sweep.cell
    verdicts = judgement.verdicts
    times, volts = test.precursors(judgement, rise)
    impacts = np.maximum(volts.max(axis=0, initial=0), -volts.min(axis=0, initial=0), dtype=float)
    impacts[network.absent | (not test.possible)] = np.nan
    table = pd.DataFrame(
        {
            "path": network.labels,
            "verdict": [_VERDICTS[each.outcome] for each in verdicts],
            "violation": [each.violation for each in verdicts],
            "frequency": [f[each.point] if each.violation > 0 else np.nan for each in verdicts],
            "reason": [_REASONS[each.reason] for each in verdicts],
            "impact": impacts,
        }
    )
    worst = table.iloc[judgement.worst]
    given = network.measured_points
    residual = np.empty(network.given.values.shape)
    for some in groups(len(residual), len(verdicts)):
        residual[some] = np.abs(judgement.errors[given[some]])
    failures = [verdicts[k].first_failure for k in judgement.failing]
    _, passing = min(filter(None, failures), default=(True, len(f)))
    return CausalityReport(
        verdict=worst["verdict"],
        worst_path=worst["path"],
        violation=float(worst["violation"]),
        worst_frequency=float(worst["frequency"]),
        tolerance=test.tolerance,
        frequency=f[given],
        residual=residual.reshape(-1, *network.shape),
        _table=table,
        impact=float(np.fmax.reduce(impacts)),
        causal_below=float(f[passing - 1]) if passing and test.possible else 0.0,
        rise_time=rise * cell,
        time=times * cell,
        voltage=volts.reshape(len(times), *network.shape),
    )


@one_blas_thread()
def diagnose(network: Prepared, test: NetworkTest, rise_time: Any = "auto") -> Diagnosis:
    """What `test` finds of `network`, and why."""
    rise = network.rise(rise_time, rise_for(network.sweep))
    report = _measured(network, test, rise)
    cause = cause_of(network, test, report.impact)
    worst = test.judgement.verdicts[test.judgement.worst]
    name = _CAUSES[cause.fault]
    advice = _about_cause(network, cause, report, worst.reason)

    broad = cause.fault in (Fault.CONVENTION, Fault.PLANE, Fault.INTERPOLATION)
    # A fit takes any value at DC, so a sweep that has that point may pass with a bad one.
    passed = worst.outcome == Outcome.CAUSAL and network.frequency[0] > 0
    jumps = [] if broad or passed else network.jumps
    least = PLAIN_JUMP if cause.fault == Fault.CALIBRATION else test.tolerance
    if jumps and jumps[0].size > least:
        name = name_of(jumps[0])
        advice = about_jump(network, jumps[0])
    return Diagnosis(replace(report, cause=name, advice=str(advice)), advice)


def check_causality(
    X: Any,
    y: Any = None,
    *,
    tolerance: float = 0.01,
    against: str = "zero",
    rise_time: float | str = "auto",
    delay_range: tuple[float, float] | None = None,
) -> CausalityReport:
    """Decide whether responses are zero before time zero; if not, say how bad it is, and why.

    An entry is causal if a causal series fits it within the tolerance at every frequency. It is
    non-causal if the error exceeds the tolerance and stops falling as the series grows. Otherwise
    the sweep cannot decide, because it is too noisy or too coarse.

    One non-causal entry condemns the whole. An inconclusive entry leaves the whole in doubt only
    if its error matters beside the strongest entry, so isolation that holds only noise does not.

    Parameters
    ----------
    X : array of shape (n,) or (n, 1), or skrf.Network
        Frequencies in hertz, in any order, or a Network.
    y : complex array of shape (n, ...), optional
        The responses, unless `X` is a Network.
    tolerance : float, default=0.01
        The violation allowed, relative to each entry's peak magnitude.
    against : {"zero", "onset"}, default="zero"
        "onset" tests each entry against its own delay, which catches a long line whose dielectric
        model is not causal.
    rise_time : float or "auto", default="auto"
        Seconds, from 10 to 90 %, of the pulse that gives the impact. "auto" is the shortest that
        the band carries: the one whose spectrum is 20 dB down at the band's edge.
    delay_range : (float, float), optional
        Seconds between which the delays are known to lie, as for :class:`DelayEstimator`. Without
        it, a delay just short of ``1 / step`` cannot be told from one just before zero.

    Returns
    -------
    CausalityReport

    Examples
    --------
    The reflections of a positive and of a negative picofarad:

    >>> import numpy as np
    >>> from skdelay import check_causality
    >>> f = np.linspace(0.05e9, 20e9, 400)
    >>> admittance = 2j * np.pi * f * 1e-12 * 50
    >>> check_causality(f, (1 - admittance) / (1 + admittance)).verdict
    'causal'
    >>> check_causality(f, (1 + admittance) / (1 - admittance)).verdict
    'non-causal'
    """
    network = Prepared.of(X, y, delay_range)
    return diagnose(network, network.timeline.causality(tolerance, against), rise_time).report
