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
from .._numerics.causality.causes import Cause, Suspects, find_cause, mirrored
from .._numerics.causality.network import NetworkTest
from .._numerics.envelope import strongest_time
from .._numerics.jumps import PLAIN_JUMP, Jump
from .._numerics.pulse import rise_for
from .._numerics.sweep import LOBE, groups
from .._prepared.network import Prepared
from .._prepared.parallel import one_blas_thread
from .report import CausalityReport

# A cause is looked for in this many entries, the worst first. A bound on the work.
_MOST_SUSPECTS = 16


class Diagnosis(NamedTuple):
    """A `report`, with its advice as a `finding`."""

    report: CausalityReport
    finding: Finding


def about_jump(network: Prepared, jump: Jump) -> Finding:
    """What is wrong at one frequency. A bad point is named with all that are over half its size."""
    f = network.frequency
    path = network.labels[jump.entry]
    if jump.name == status.BAND_STEP:
        change = {"decibels": decibels(jump.change), "degrees": np.angle(jump.change, deg=True)}
        return finding("band step", path, jump.size, f[jump.point], **change)
    like = (each for each in network.jumps if each.name == jump.name and 2 * each.size > jump.size)
    places = [show(f[k], FREQUENCY, 7) if f[k] else "DC" for k in sorted({j.point for j in like})]
    listed = ",".join(places).replace(" ", "").replace("DC", "0Hz")
    return finding("bad point", path, jump.size, f[jump.point], places=places, listed=listed)


def _main_time(network: Prepared) -> float:
    """When the main path peaks, if half of the period counts as before zero."""
    half = network.sweep.period / 2
    h = network.values[:, network.main]
    return strongest_time(network.sweep, h, network.paths[network.main].search or (-half, half))


def _cause(network: Prepared, test: NetworkTest, impact: float) -> Cause:
    judgement = test.judgement
    ports = network.port_count
    if test.possible and mirrored(network.paths[network.main]):
        return Cause(status.CONVENTION)
    # What is left beside wrapped echoes is no sound evidence of anything.
    entries = [k for k in judgement.failing if not judgement.verdicts[k].echoes][:_MOST_SUSPECTS]
    condemned = judgement.verdict == status.NON_CAUSAL
    if not (entries and test.possible):
        return Cause(status.UNKNOWN if condemned else "")
    places = [divmod(int(k), ports) if ports else (n, n) for n, k in enumerate(entries)]
    h = test.from_start(network.values, entries)
    backwards = _main_time(network) < 1
    starts = test.starts[entries]
    suspects = Suspects(test.fit, h, places, ports or len(entries), impact, starts, backwards)
    return find_cause(suspects, condemned)


def _about_planes(network: Prepared, delays: np.ndarray) -> Finding:
    moved = np.flatnonzero(delays)
    seconds = -delays * network.sweep.cell
    if not network.port_count:
        return finding("early", size=2 * seconds[moved[0]])
    each = (f"port {network.ports[k]} is {show(seconds[k], TIME, 3)}" for k in moved)
    return finding("plane", ports=" and ".join(each))


def _about_cause(network: Prepared, cause: Cause, report: CausalityReport, reason: str) -> Finding:
    """`reason` is that of the worst entry's verdict."""
    f = network.frequency
    sweep = network.sweep
    path = report.worst_path
    below = report.causal_below
    usable = f"use the band below {show(below, FREQUENCY, 3)}, or " * bool(below > f[len(f) // 20])
    if cause.name in (status.CONVENTION, status.PLANE) and not network.search:
        # The end of the period is also the time before zero, so aliasing explains it as well.
        early = -_main_time(network) * sweep.cell
        period = sweep.period * sweep.cell
        if sweep.uniform and early > max(FAR_BEFORE * period, LOBE * sweep.cell):
            code = "plane or aliased" if cause.name == status.PLANE else "conjugate or aliased"
            main = network.labels[network.main]
            return finding(code, main, early, true=period - early, period=period)
    if cause.or_conjugate:
        early = -_main_time(network) * sweep.cell
        return finding("conjugate or plane", network.labels[network.main], early)
    match cause.name:
        case status.PLANE:
            return _about_planes(network, cause.delays)
        case status.CONVENTION:
            return finding("conjugate", network.labels[network.main])
        case status.INTERPOLATION:
            return finding("interpolated", size=cause.figure * (f[1] - f[0]))
        case status.NO_DISPERSION:
            return finding("no dispersion", path, cause.figure)
        case status.CALIBRATION:
            return finding("residue", path, report.impact, usable=usable)
    if report.verdict == status.INCONCLUSIVE:
        reason = "noise or time aliasing" if reason == status.STILL_FALLING else reason
        return finding("inconclusive", path, reason=reason)
    return finding("unexplained", path, usable=usable) if cause.name else Finding()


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
            "verdict": [each.verdict for each in verdicts],
            "violation": [each.violation for each in verdicts],
            "frequency": [f[each.point] if each.violation > 0 else np.nan for each in verdicts],
            "reason": [each.reason for each in verdicts],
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
    report = _measured(network, test, network.rise(rise_time, rise_for(network.sweep)))
    cause = _cause(network, test, report.impact)
    judgement = test.judgement
    name = cause.name
    reason = judgement.verdicts[judgement.worst].reason
    advice = _about_cause(network, cause, report, reason)
    broad = name in (status.CONVENTION, status.PLANE, status.INTERPOLATION)
    least = PLAIN_JUMP if name == status.CALIBRATION else test.tolerance
    passed = report.verdict == status.CAUSAL and network.frequency[0]  # a fit takes any value at DC
    jumps = [] if broad or passed else network.jumps
    if jumps and jumps[0].size > least:
        name = jumps[0].name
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
    return diagnose(network, network.causality(tolerance, against), rise_time).report
