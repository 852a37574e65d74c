"""A cable's length, far end and impedance, from the line that reproduces its data."""

from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np
import pandas as pd
import skrf
from numpy.typing import ArrayLike

from .._catalogue import status
from .._catalogue.messages import finding, warn
from .._catalogue.status import UNKNOWN
from .._catalogue.units import DB_A_NEPER, LIGHT, decibels
from .._data.checks import check_number, check_velocity_factor
from .._data.data import frequencies as checked_frequencies
from .._data.data import require_network
from .._data.labels import Selection
from .._numerics.aliasing import NEGATIVE_SHARE
from .._numerics.line.fitting import FEWEST_POINTS, LEAST_ECHO, WHOLE_ECHO, LineFit, runs_backwards
from .._numerics.line.model import Frequencies, Line, response
from .._numerics.sweep import LOBE
from .._numerics.threads import one_blas_thread
from .._prepared.network import Prepared

# No ordinary cable or board has a lower velocity factor.
_SLOWEST = 0.4
# A far end that echoes within so many cells merges with the connector. By trial.
_LEAST_ROUND_TRIP = 2.0
# No impedance is given that may be wrong by more than this share. A convention.
_MOST_IMPEDANCE_ERROR = 0.15
# A loss is given if the level of this top share of the band bears it out, to the second share. A
# convention.
_TOP_SHARE = 0.1
_MOST_LOSS_ERROR = 0.1

Interval = tuple[float, float]


@dataclass(frozen=True)
class CableMeasurement:
    """The result of :func:`measure_cable`. What is not known is NaN.

    Attributes
    ----------
    path : str
        The entry that was read.
    delay : float
        Seconds, one way, from the reference plane; so a test lead counts. It is the phase delay
        less the part that conductor loss adds, which is later than the first arrival.
    delay_interval, length_interval : (float, float)
        Meant to hold the truth nine times in ten, for an exact velocity factor.
    length : float
        Metres.
    velocity_factor : float
        The speed in the cable over that of light.
    end : str
        "open", "short", "through", "terminated" or "unknown".
    impedance : float
        Ohms: that of the cable after any lead, without the rise that its resistance causes.
    impedance_interval : (float, float)
        Ohms, meant to hold the truth nine times in ten.
    reach : float
        The alias-free range in metres. A longer cable is told by its phase at the lowest
        frequencies, unless the first of those is a multiple of half the step, or nearly.
    status : str
        "ok", or why the figures are missing or doubtful, and what to do.
    lead_delay : float
        Seconds, one way, of a lead at the near end that is clearly another line, by its impedance
        or its loss. Zero if there is none.
    loss_db : float
        The loss of the cable alone, one way, at the top frequency. NaN if the line was fitted to a
        lower band, and does not give the level at the top.
    misfit : float
        The rms error of :meth:`predict` over the whole sweep, as a share of the data.
    fitted_up_to : float
        Hertz. It is under the top frequency if only a lower band is that of a plain line, as behind
        a poor launch. The misfit is then large, and says nothing against the length.
    """

    path: str
    delay: float
    delay_interval: Interval
    length: float
    length_interval: Interval
    velocity_factor: float
    end: str
    impedance: float
    reach: float
    status: str
    impedance_interval: Interval = (np.nan, np.nan)
    lead_delay: float = np.nan
    loss_db: float = np.nan
    misfit: float = np.nan
    fitted_up_to: float = np.nan
    # The fitted line as plain values, which a pickle can hold whatever becomes of its classes.
    _fitted: dict | None = field(default=None, repr=False, compare=False)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate it as one row, with the intervals as ``delay_low``, ``delay_high`` and so on."""
        row = {}
        for name in (each.name for each in fields(self) if each.repr):
            if name.endswith("_interval"):
                subject = name.removesuffix("_interval")
                row[f"{subject}_low"], row[f"{subject}_high"] = getattr(self, name)
            else:
                row[name] = getattr(self, name)
        return pd.DataFrame([row])

    def predict(self, frequencies: ArrayLike) -> np.ndarray:
        """Give the S-parameters of the fitted line, with its leads and its end.

        Parameters
        ----------
        frequencies : array of shape (n,), skrf.Frequency or skrf.Network
            Hertz.

        Returns
        -------
        ndarray of shape (n, 1, 1) or (n, 2, 2)
            For the cable's one or two ports, in the file's order, against real impedances. A
            reflection that was not measured is NaN.

        Raises
        ------
        ValueError
            If there was no signal to fit a line to.
        """
        if self._fitted is None:
            raise ValueError(f"No line was fitted to {self.path}: measure it with measure_cable")
        return _predicted(self._fitted, checked_frequencies(frequencies))


def _stored(network: Prepared, entry: int, fit: LineFit) -> dict:
    to, source = network.ports_of(entry)
    return {
        "line": fit.line._asdict(),
        "cell": network.sweep.cell * fit.band.sweep.cell,
        "top": float(fit.band.sweep.x[-1]),
        "measured": np.isfinite(fit.band.rows[:, 0]),
        "from_second_port": source > to,
    }


def _predicted(fitted: dict, f: np.ndarray) -> np.ndarray:
    at = Frequencies(2 * fitted["cell"] * f, fitted["top"])
    through = len(fitted["measured"]) > 1
    rows = np.array(response(Line(**fitted["line"]), at, through))
    rows[~fitted["measured"]] = np.nan
    if not through:
        return rows.reshape(-1, 1, 1)
    near, far = (2, 1) if fitted["from_second_port"] else (1, 2)
    return rows[[near, 0, 0, far]].T.reshape(-1, 2, 2)


class FarEnd(NamedTuple):
    """What the fit says of a cable's far end. It is `timed` if its delay is worth giving."""

    status: str
    end: str = UNKNOWN
    timed: bool = False


def _kind_of_end(fit: LineFit) -> str:
    if fit.band.through:
        return status.THROUGH
    if fit.line.phase:
        return status.UNKNOWN
    if fit.echo < WHOLE_ECHO:
        return status.TERMINATED
    return status.OPEN if fit.line.end > 0 else status.SHORT


def _period_in_doubt(network: Prepared, entry: int, time: float) -> bool:
    """Whether a far end that comes at `time` shows signs of belonging to another period."""
    reach = network.sweep.reach
    if network.search:
        return bool(np.ptp(network.search) > reach)
    wrap = network.lines.wrap_of(entry)
    if wrap.time:
        return not wrap.counted
    return time > (1 - NEGATIVE_SHARE) * reach  # which is also just before zero


def _unexplained(network: Prepared, entry: int) -> FarEnd:
    """Why no line with a far end reproduces `entry`."""
    path = network.paths[entry]
    end = status.UNKNOWN if path.reflection else status.THROUGH
    if network.search and path.envelope.top < path.envelope.heights.max() / 2:
        return FarEnd(status.OUT_OF_RANGE)
    if not network.lines.wrap_of(entry).counted:
        return FarEnd(status.BEYOND_REACH, end)
    return FarEnd(status.NO_PLAIN_CABLE, end)


@one_blas_thread(scipy_too=False)
def far_end_of(network: Prepared, entry: int) -> FarEnd:
    """The status of the cable that `entry` runs through, or there and back."""
    reflection = network.is_reflection(entry)
    if network.topology.unmeasured[entry]:
        return FarEnd(status.ABSENT)
    if len(network.sweep) < FEWEST_POINTS:
        return FarEnd(status.TOO_FEW)
    if not (reflection or network.topology.joined(entry)):
        silent = network.paths[entry].silent
        return FarEnd(status.NO_FAR_END if silent else status.NOT_JOINED)
    fit = network.lines.fit(entry)
    nothing_back = FarEnd(
        status.NO_FAR_END, status.UNKNOWN if network.sweep.narrow else status.TERMINATED
    )
    if fit is None:
        return nothing_back
    if reflection and network.peaks[entry] < LEAST_ECHO:
        return nothing_back
    time = fit.band.ways * fit.delay
    # What runs backwards shows late in the period, or fits nothing.
    suspect = time > network.sweep.reach / 2 or not fit.reproduces
    if suspect and not network.search and runs_backwards(fit):
        return FarEnd(status.BACKWARDS, status.UNKNOWN if reflection else status.THROUGH)
    if not fit.reproduces:
        return _unexplained(network, entry)
    if reflection and fit.echo < LEAST_ECHO:
        return nothing_back

    end = _kind_of_end(fit)
    if network.search and not network.search[0] - LOBE < time < network.search[1] + LOBE:
        return FarEnd(status.OUT_OF_RANGE)
    if _period_in_doubt(network, entry, time):
        return FarEnd(status.BEYOND_REACH, end, timed=True)
    if (reflection and time < _LEAST_ROUND_TRIP) or fit.delay < 2 * fit.delay_error:
        return FarEnd(status.TOO_SHORT, end, timed=True)
    return FarEnd(status.WEAK_FAR_END if end == status.TERMINATED else status.OK, end, timed=True)


def _impedance(network: Prepared, entry: int, fit: LineFit) -> list[float]:
    """The ohms of the fitted line, and their interval; NaN if the data says little of them."""
    own = network.reflection_at_input(entry)
    error = fit.impedance_error
    if network.topology.unmeasured[own] or error > _MOST_IMPEDANCE_ERROR:
        return [np.nan] * 3
    _, source = network.ports_of(entry)
    ohms = network.references.ohms[source] * fit.impedance
    return (ohms * np.exp([0, -error, error])).tolist()


def _loss_db(network: Prepared, entry: int, fit: LineFit) -> float:
    """The line's loss at the top frequency; NaN if a lower band's fit misses the level there."""
    x = network.sweep.x
    top = x > x[-1] - _TOP_SHARE
    modelled = np.linalg.norm(fit(x[top])[0])
    measured = np.linalg.norm(network.values[top, entry])
    missed_db = abs(decibels(modelled / measured))
    loss_db = DB_A_NEPER * fit.loss(x[-1])
    extrapolated = len(fit.band.sweep) < len(x)
    return np.nan if extrapolated and missed_db > _MOST_LOSS_ERROR * loss_db else loss_db


def _speed_from(
    network: Prepared, entry: int, length: float, delays: np.ndarray
) -> tuple[float, str]:
    """The speed in a cable of this `length` and these `delays`, and any status that it earns."""
    delay, _, longest = delays
    if not length > LIGHT * longest:
        return length / delay, ""
    ways = 2 if network.is_reflection(entry) else 1
    period = network.alias_free_range
    least = ways * length / LIGHT
    if least / _SLOWEST < period + ways * delay or network.lines.window(entry):
        return length / delay, status.TOO_FAST
    ends = {"low": least, "high": least / _SLOWEST, "slowest": _SLOWEST}
    warn(finding("wrapped length", size=length, period=period, **ends), stacklevel=4)
    return np.nan, status.BEYOND_REACH


def cable_of(
    network: Prepared, entry: int, velocity_factor: float | None, length: float | None
) -> CableMeasurement:
    """`measure_cable` of one `entry`, on parameters that have been checked."""
    far = far_end_of(network, entry)
    unfitted = far.status in (status.ABSENT, status.TOO_FEW, status.NOT_JOINED)
    fit = None if unfitted else network.lines.fit(entry)
    cell = network.sweep.cell
    delays = np.full(3, np.nan)
    ohms = [np.nan] * 3
    parts: dict = {}
    if fit:
        parts["misfit"] = network.lines.misfit(entry, fit)
        parts["fitted_up_to"] = fit.top / (2 * cell)
        parts["_fitted"] = _stored(network, entry, fit)
    if fit and far.timed:
        with_ends = fit.delay + fit.delay_error * np.array([0, -1, 1])
        delays = cell * np.maximum(with_ends, 0)
        parts["lead_delay"] = cell * fit.leads[0]
        parts["loss_db"] = _loss_db(network, entry, fit)
    if fit and far.status != status.TOO_SHORT and (far.timed or far.end == status.TERMINATED):
        ohms = _impedance(network, entry, fit)

    speed = (velocity_factor or np.nan) * LIGHT
    verdict = far.status
    if length and far.timed:
        speed, doubt = _speed_from(network, entry, length, delays)
        if doubt and (verdict == status.OK or doubt == status.BEYOND_REACH):
            verdict = doubt
    seconds = delays.tolist()
    metres = [length] * 3 if length else (delays * speed).tolist()
    ways = 2 if network.is_reflection(entry) else 1
    return CableMeasurement(
        path=network.labels[entry],
        delay=seconds[0],
        delay_interval=(seconds[1], seconds[2]),
        length=metres[0],
        length_interval=(metres[1], metres[2]),
        velocity_factor=velocity_factor or float(speed / LIGHT),
        end=far.end,
        impedance=ohms[0],
        impedance_interval=(ohms[1], ohms[2]),
        reach=float(network.alias_free_range / ways * speed),
        status=verdict,
        **parts,
    )


def own_delay_of(network: Prepared, entry: int) -> float:
    """The seconds that the fitted cable of `entry` takes without its leads."""
    fit = network.lines.fit(entry)
    return network.sweep.cell * (fit.delay - sum(fit.leads)) if fit else np.nan


def may_be_longer(network: Prepared, entry: int) -> bool:
    """Whether a cable that is longer by whole alias-free ranges would give the same data."""
    return network.sweep.uniform and not (network.lines.countable or network.lines.window(entry))


def clearest_cable(network: Prepared) -> int:
    """The strongest connection; or if there is none, the reflection with the clearest far end."""
    if network.topology.connections:
        return network.topology.connections[0]

    candidates = [network.entry(k, k) for k in network.topology.ends] or [network.topology.main]
    if len(candidates) == 1:
        return candidates[0]

    def merit(entry: int) -> tuple[bool, float]:
        far = far_end_of(network, entry)
        fit = network.lines.fit(entry) if far.timed else None
        return far.status == status.OK, fit.delay if fit else _LEAST_ROUND_TRIP

    return max(candidates, key=merit)


def measure_cable(
    network: skrf.Network,
    *,
    velocity_factor: float | None = None,
    length: float | None = None,
    entry: Selection = None,
    delay_range: tuple[float, float] | None = None,
) -> CableMeasurement:
    """Find a cable's length or its velocity factor, what is at its far end, and its impedance.

    One causal line, with any leads, launches, pad and DC block, is fitted to the data. The status
    is "ok" only if it reproduces that.

    A break is the far end. For a kink or a joint along the way, see :func:`find_arrivals`.

    Parameters
    ----------
    network : skrf.Network
        The cable through two ports, or from one end with the other open or shorted.
    velocity_factor : float, optional
        From the data sheet, like 0.66, to get the length.
    length : float, optional
        Metres, to get the velocity factor instead.
    entry : str or tuple of int, optional
        A path such as "S11", or indices. By default, the strongest through path; or if nothing
        passes, the reflection that shows a far end.
    delay_range : (float, float), optional
        Seconds between which the entry's own delay lies, so a reflection's round trip. It places a
        cable beyond the reach where the data cannot.

    Returns
    -------
    CableMeasurement

    Examples
    --------
    >>> from skdelay import datasets, measure_cable
    >>> found = measure_cable(datasets.line(5e-9, impedance=75, loss_db=0), velocity_factor=0.66)
    >>> print(f"{found.length:.3f} m, {found.impedance:.0f} ohms, {found.end}, {found.status}")
    0.989 m, 75 ohms, through, ok
    """
    network = require_network(network, "measure_cable")
    check_velocity_factor(velocity_factor)
    if length is not None:
        check_number("length", length, 0, np.inf, auto=False)
        if velocity_factor is not None:
            raise ValueError("Give velocity_factor or length, and get the other; not both")
    prepared = Prepared.of(network, None, delay_range)
    (chosen,) = [clearest_cable(prepared)] if entry is None else prepared.select([entry])
    return cable_of(prepared, chosen, velocity_factor, length)
