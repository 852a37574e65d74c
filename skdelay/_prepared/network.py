"""The prepared network.

The numerics of arrivals, causality, smoothing and waveforms are imported on first use, so that the
command's table of delays does not wait for them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._catalogue.messages import Finding, finding
from .._catalogue.status import ABSENT, BAD_POINT, CAUSAL, NOT_CAUSAL, OK
from .._catalogue.units import DEFAULT_OHMS, TIME, show
from .._data.checks import check_choice, check_number, check_range, is_auto
from .._data.data import Samples
from .._data.labels import select_entries
from .._numerics.aliasing import too_early
from .._numerics.dc import Trend, lumped_trend
from .._numerics.gaps import fill_gaps
from .._numerics.jumps import PLAIN_JUMP, Jump, find_jumps
from .._numerics.linalg import gains
from .._numerics.noise import white_noise
from .._numerics.onset.finder import OnsetFinder
from .._numerics.onset.first_peak import first_peak
from .._numerics.onset.result import Onset
from .._numerics.path import ARRIVAL_TOLERANCE, Path, Paths, with_envelopes
from .._numerics.pulse import rise_for
from .._numerics.sweep import LOBE, Sweep, by_columns, groups
from .parallel import Threads, one_blas_thread
from .references import References

if TYPE_CHECKING:
    from .._numerics.arrivals.listing import Arrival
    from .._numerics.causality.network import NetworkTest
    from .._numerics.continuation.piecewise import Smoothed
    from .._numerics.waveform.edge import Edge
    from .._numerics.waveform.low_band import LowBand, LowModel
    from .._numerics.waveform.traces import Stimulus, Trace

# Paths are ranked mostly on this lowest share of the sweep, since there a lossy one still exceeds
# its crosstalk. By trial on the measured cable.
_LOW_END = 0.05
# A path under this size at every frequency is leakage. A convention: -40 dB.
_LEAST_THROUGH = 0.01
# A pair is read by its differential mode unless that is under this share of another mode, as it is
# with the wrong pairs. A convention.
_OTHER_MODES = 0.1
# A delay range lies within this many alias-free ranges of zero. Further out, frequencies of seven
# digits lose the phase; and a range that was typed without units lands there. A bound on the work.
_FURTHEST_RANGE = 1000
# The low band's models are kept for later questions up to so many numbers in all, which is 64 MB:
# those of 22 ports on an even sweep. A bound on the work.
_KEPT_NUMBERS = 2**23
# A constant under this share of the strongest entry is how a solver writes zero in decibels. A
# convention: -180 dB.
_BLANK = 1e-9
_BY_DEFAULT = Threads()


class Prepared:
    """What every question needs to know of a network, each part worked out once and on demand.

    `values` has a column an entry, row by row, against real reference impedances, with zeros for
    the entries that are `absent`. Points that were dropped from an even sweep are put back.
    """

    def __init__(
        self, given: Samples, delay_range: Any = None, tolerance: float = ARRIVAL_TOLERANCE
    ) -> None:
        self.given = given
        self.tolerance = tolerance
        self.shape = given.shape
        self.labels = given.labels
        self.ports = given.ports
        square = len(self.shape) == 2 and self.shape[0] == self.shape[1]
        self.port_count = self.shape[0] if square else 0
        f = given.frequency
        z0 = given.z0
        z0 = np.full((len(f), self.port_count or 1), DEFAULT_OHMS) if z0 is None else z0
        self.references = References(f, z0, given.waves)
        values = self.references.to_real(given.values)
        self.absent = np.isnan(given.values[0])
        blank = self.absent | (np.abs(values[0]) < _BLANK * np.nanmax(np.abs(values[0]), initial=0))
        few = given.values[:, blank]
        blank[blank] = self.absent[blank] | (few == few[0]).all(axis=0)
        values = np.where(blank, 0, values) if blank.any() else values
        self.frequency = f
        self.values = values
        self.sweep = Sweep(f)
        if not self.sweep.uniform and (filled := fill_gaps(f, values)):
            self.frequency, self.values = filled
            self.sweep = Sweep(filled[0])
        self.delay_range = delay_range
        self.search = self._search(delay_range)
        self._onsets: dict[int, Onset] = {}
        self._tests: dict[tuple[float, str], NetworkTest] = {}
        self._stimuli: dict[float, Stimulus] = {}
        self._low_models: dict[int, LowModel] = {}

    @classmethod
    def of(
        cls, X: Any, y: Any = None, delay_range: Any = None, tolerance: float = ARRIVAL_TOLERANCE
    ) -> Prepared:
        return cls(Samples.of(X, y), delay_range, tolerance)

    def _search(self, delay_range: Any) -> tuple[float, float] | None:
        if delay_range is None:
            return None
        low, high = check_range("delay_range", delay_range)
        if max(-low, high) > _FURTHEST_RANGE * self.alias_free_range:
            raise ValueError(
                f"The range of the delays, {low:g} to {high:g} seconds, reaches over "
                f"{_FURTHEST_RANGE} times this sweep's alias-free range of "
                f"{show(self.alias_free_range, TIME, 3)}; is its unit missing, as in 20ns or 20e-9?"
            )
        return low / self.sweep.cell, high / self.sweep.cell

    # The entries

    def select(self, entries: Any) -> list[int]:
        """The positions of the user's `entries`."""
        return select_entries(entries, self.labels, self.shape)

    def reflection_at_input(self, entry: int) -> int:
        """The reflection at the port that drives `entry`."""
        return entry % self.port_count * (self.port_count + 1) if self.port_count else entry

    @cached_property
    def unmeasured(self) -> np.ndarray:
        """The absent entries, and the columns of zeros that stand for a port that was not driven.

        An ideal one-way part has such a column too, but no reflection at all.
        """
        if not self.port_count:
            return self.absent
        zero = (self.peaks == 0).reshape(self.shape)
        undriven = zero.all(axis=0) & ~zero.all(axis=1) & ~zero.diagonal().all()
        return self.absent | np.tile(undriven, self.port_count)

    def status(self, entry: int, found: str) -> str:
        """The status `found` for an entry, unless it was never measured."""
        return ABSENT if self.unmeasured[entry] else found

    @cached_property
    def measured_points(self) -> np.ndarray:
        """The places in `frequency` of the user's own points."""
        return np.searchsorted(self.frequency, self.given.frequency)

    def nearest(self, f: np.ndarray, rounding: float) -> tuple[np.ndarray, np.ndarray]:
        """The point nearest to each of `f`, and whether it is that but for this share of itself."""
        points = np.rint(np.interp(f, self.frequency, np.arange(len(self.sweep)))).astype(int)
        return points, np.abs(self.frequency[points] - f) <= rounding * f

    @property
    def matrices(self) -> np.ndarray:
        return self.values.reshape(-1, *self.shape)

    @cached_property
    def rms(self) -> np.ndarray:
        """The rms magnitude of each entry."""
        return by_columns(lambda h: np.sqrt(np.mean(np.abs(h) ** 2, axis=0)), self.values)

    @cached_property
    def peaks(self) -> np.ndarray:
        """The largest magnitude of each entry."""
        return by_columns(lambda h: np.abs(h).max(axis=0), self.values)

    @cached_property
    def gains(self) -> np.ndarray:
        """The largest singular value at each frequency."""
        return gains(self.matrices)

    @cached_property
    def noise(self) -> np.ndarray:
        """The rms of each entry's white noise at one point."""
        return by_columns(partial(white_noise, self.sweep), self.values)

    @cached_property
    def scales(self) -> np.ndarray:
        """The signal beside which an error in each entry is felt.

        For a through path that is its own peak, so that an attenuator is judged as a line is. For
        the others it is the incident wave.
        """
        passing = self.peaks * (1 - np.eye(self.port_count).ravel() if self.port_count else 1)
        through = passing >= max(passing.max() / 2, _LEAST_THROUGH)
        return np.where(through, self.peaks, np.maximum(self.peaks, 1))

    @cached_property
    def prominence(self) -> np.ndarray:
        """Ranks the entries: transmissions by size, S21 before S12, and Sdd21 before Scc21."""
        count = len(self.values)
        weights = 1 / (self.sweep.baseband * np.arange(count) / count + _LOW_END)
        size = by_columns(lambda h: np.sqrt(weights @ np.abs(h) ** 2), self.values)
        size = size.reshape(self.shape)
        if self.port_count > 1:
            common = np.array([port.startswith("c") for port in self.ports])
            size = size * np.where(common | common[:, None], _OTHER_MODES, 1)
            size = np.tril(size, -1) + 0.5 * np.triu(size, 1) + 1e-9 * size
        return np.where(self.absent, -1, size.ravel())

    @property
    def main(self) -> int:
        """The entry that a headline is about: the strongest transmission."""
        return int(self.prominence.argmax())

    @cached_property
    def _line_ports(self) -> set[int]:
        """The ports at which a lane could end. In mixed mode, those are the differential ones."""
        modes = [port[0] for port in self.ports[: self.port_count]]
        return {k for k, mode in enumerate(modes) if mode == "d" or "d" not in modes}

    @cached_property
    def lanes(self) -> list[int]:
        """The paths whose two ports are each the other's strongest, and that are no leakage."""
        if self.port_count < 2:
            return []
        sizes = self.prominence.reshape(self.shape)
        ports = sorted(self._line_ports)
        both = np.maximum(sizes, sizes.T)[np.ix_(ports, ports)] * (1 - np.eye(len(ports)))
        far = both.argmax(axis=0)
        ends = [(ports[i], ports[j]) for j, i in enumerate(far) if j < i and far[i] == j]
        found = [max(i * len(sizes) + j, j * len(sizes) + i, key=sizes.item) for i, j in ends]
        least = max(self.peaks[found].max(initial=0) / 2, _LEAST_THROUGH)
        return [k for k in found if self.peaks[k] >= least]

    @property
    def loose_ports(self) -> list[str]:
        """The ports that are in no lane, if there are enough of them to have been one."""
        loose = self._line_ports.difference(*(divmod(k, self.port_count) for k in self.lanes))
        return [self.ports[k] for k in sorted(loose)] * (len(loose) > 1)

    @cached_property
    def through(self) -> list[int]:
        """The strongest paths, each of which reaches a port that no stronger one does.

        Each comes with its other direction, if that is about as strong. A pair counts by its
        differential mode, and a one-port by its reflection.
        """
        left = set(self._line_ports)
        paths = []
        for entry in np.argsort(-self.prominence, kind="stable").tolist():
            ends = set(divmod(entry, self.port_count or 1))
            back = self.paths.mirror(entry)
            further = len(ends) > 1 and ends & left and ends <= self._line_ports
            if further and not self.absent[entry]:
                paths += [entry, back][: 1 + (2 * self.rms[back] > self.rms[entry])]
                left -= ends
        return paths if self.main in paths else [self.main]

    # Arrivals, and the evidence of aliasing

    @cached_property
    def paths(self) -> Paths:
        """The entries as paths. Both modes of a pair are at one site."""
        sites = [port.lstrip("dcs") for port in self.ports[: self.port_count]]
        return Paths(self.sweep, self.values, sites, self.tolerance, self.search)

    def _checked(self, entry: int, onset: Onset) -> Onset:
        """`onset`, set against what the causality test finds if it may lie before zero."""
        if onset.status == OK and (onset.high < 0 or onset.low > self.sweep.period / 2):
            from .._numerics.causality.causes import mirrored

            if onset.high < 0 and self.causality().judgement.verdicts[entry].verdict == CAUSAL:
                return onset.holding(0.0)
            if abs(onset.high) > LOBE and mirrored(self.paths[entry]):
                return onset._replace(status=NOT_CAUSAL)
        return onset._replace(status=self.status(entry, onset.status))

    def onsets(self, entries: Sequence[int], threads: Threads = _BY_DEFAULT) -> list[Onset]:
        """The first arrival of each of `entries`, in cells."""
        if new := [k for k in entries if k not in self._onsets]:
            found = self.paths.each(OnsetFinder(self.sweep), new, threads.over_blocks)
            self._onsets |= zip(new, map(self._checked, new, found), strict=True)
        return [self._onsets[k] for k in entries]

    def arrivals(self, entries: Sequence[int]) -> list[list[Arrival]]:
        """Every arrival of each of `entries`, in cells. The first is its onset."""
        from .._numerics.arrivals.listing import list_arrivals

        firsts = dict(zip(entries, self.onsets(entries), strict=True))
        work = partial(list_arrivals, self.sweep, firsts)
        return self.paths.each(work, entries, _BY_DEFAULT.over_blocks)

    @property
    def alias_free_range(self) -> float:
        """Seconds after which the sweep repeats: ``1 / step``, of its finer steps."""
        return self.sweep.reach * self.sweep.cell

    def may_alias(self, entry: int) -> bool:
        """Whether the steps are too coarse for all of `entry` to lie where it seems to."""
        path = self.paths[entry]
        peak = first_peak(path)
        early = peak and not path.window and too_early(path.sweep, peak.time)
        return bool(peak and (peak.time_aliased or early or path.wrapped))

    def beyond_range(self, entry: int) -> Finding:
        """How the delay of `entry` is known to be over the alias-free range, if it is."""
        path = self.paths[entry]
        period = self.alias_free_range
        count = int(path.wrap.time / self.sweep.period) * path.wrap.counted
        turn = abs(np.angle(np.exp(2j * np.pi * self.frequency[0] * period), deg=True))
        found = finding("beyond the range", self.labels[entry], turn, period=period, count=count)
        return found if count else Finding()

    def aliasing(self, entries: Sequence[int]) -> Finding:
        """The finding that these `entries` may be time-aliased."""
        paths = [self.labels[k] for k in entries]
        return finding("aliased", paths=paths, period=self.alias_free_range)

    def _jumps(self, least: float) -> list[Jump]:
        with one_blas_thread(scipy_too=False):
            found = find_jumps(self.paths, self.scales, least)
        return sorted(found, key=lambda j: (-round(j.size, 2), -self.prominence[j.entry], j.point))

    @cached_property
    def jumps(self) -> list[Jump]:
        """The steps and bad points that are large enough to be faults, the largest first."""
        return self._jumps(PLAIN_JUMP / 4)

    @cached_property
    def _cuts(self) -> set[int]:
        """The points just before which the data jumps, however little."""
        return {j.point + k for j in self._jumps(0) for k in range(1 + (j.name == BAD_POINT))}

    def _mended(self, entry: int) -> Path:
        """The path of `entry`, with what its neighbours predict in place of each bad point."""
        bad = [j for j in self.jumps if j[:2] == (entry, BAD_POINT) and j.size > PLAIN_JUMP]
        if not bad:
            return self.paths[entry]
        h = self.values[:, entry].copy()
        h[[jump.point for jump in bad]] -= [jump.change for jump in bad]
        return replace(self.paths[entry], known=None, h=h)

    def causality(self, tolerance: float = 0.01, against: str = "zero") -> NetworkTest:
        """The causality test, against time zero or against each entry's onset."""
        from .._numerics.causality.network import NetworkTest

        check_number("tolerance", tolerance, 0, 1, auto=False)
        check_choice("against", against, ("zero", "onset"))
        if (tolerance, against) not in self._tests:
            onsets = self.onsets(range(len(self.labels))) if against == "onset" else []
            starts = [onset.time if onset.status == OK else np.nan for onset in onsets]
            test = NetworkTest(self.paths, self.absent, tolerance, starts or np.nan)
            self._tests[tolerance, against] = test
        return self._tests[tolerance, against]

    def between(self, f: np.ndarray, entries: Sequence[int]) -> tuple[Smoothed, Smoothed]:
        """`entries` with their slopes and errors: at the sweep's points, and at `f` in the band."""
        from .._numerics.continuation.piecewise import smooth

        starts = np.nan_to_num([onset.time for onset in self.onsets(entries)])
        both, places = np.unique(np.r_[self.frequency, f], return_inverse=True)
        x = 2 * self.sweep.cell * both
        values = self.values[:, entries]
        with one_blas_thread():
            found = smooth(self.sweep, values, starts, self.noise[entries], x, self._cuts)
        return found.at(places[: len(values)]), found.at(places[len(values) :])

    # The low band, and what needs it

    def rise(self, rise_time: Any, default: float = 0.0) -> float:
        """The user's `rise_time`, checked, in cells; by default that of a step."""
        from .._numerics.waveform.traces import default_rise

        check_number("rise_time", rise_time, 0, np.inf)
        if is_auto(rise_time):
            return default or default_rise(self.sweep)
        shortest = rise_for(self.sweep) * self.sweep.cell
        longest = self.alias_free_range / 4
        if not shortest <= rise_time <= max(longest, shortest):
            # Rounded inwards, so that the figures quoted are allowed.
            raise ValueError(
                f"rise_time must be at least {show(1.005 * shortest, TIME, 3)}, the shortest that "
                f"this band carries, and at most {show(0.995 * longest, TIME, 3)}, the longest "
                f"that its steps do; got {rise_time!r} seconds"
            )
        return float(rise_time / self.sweep.cell)

    @cached_property
    def low_band(self) -> LowBand:
        from .._numerics.waveform.low_band import LowBand

        return LowBand(self.sweep)

    @cached_property
    def trend(self) -> Trend | None:
        """The entries below the band, if the lowest points head for an open or a short."""
        whole = self.port_count and not self.absent.any()
        delay = self.paths[self.main].envelope.strongest if whole and self.peaks.any() else np.inf
        return lumped_trend(self.sweep, self.matrices, delay)

    def _blocks(self, entries: Sequence[int]) -> list[list[Path]]:
        """The paths of `entries` a few at a time, with models enough for eight batches in each."""
        size = 2 * len(self.sweep) + self.low_band.model_size // 8
        return [[*map(self._mended, entries[some])] for some in groups(len(entries), size)]

    def _modelled(self, paths: list[Path]) -> list[LowModel]:
        from .._numerics.waveform.traces import low_models

        new = [path for path in paths if path.entry not in self._low_models]
        models = low_models(self.low_band, new, self.trend)
        found = {path.entry: model for path, model in zip(new, models, strict=True)}
        if len(self._low_models) * self.low_band.model_size < _KEPT_NUMBERS:
            self._low_models |= found
        return [found.get(path.entry) or self._low_models[path.entry] for path in paths]

    def low_models(self, entries: Sequence[int]) -> Iterator[LowModel]:
        """The continuation of each of `entries` from its lowest points down to DC."""
        for block in self._blocks(entries):
            yield from self._modelled(with_envelopes(block))

    def stimulus(self, rise_time: Any = "auto") -> Stimulus:
        """The Gaussian step of this `rise_time`."""
        from .._numerics.waveform.traces import Stimulus

        if (rise := self.rise(rise_time)) not in self._stimuli:
            self._stimuli[rise] = Stimulus(self.low_band, rise)
        return self._stimuli[rise]

    def _traced(self, stimulus: Stimulus, paths: list[Path]) -> Iterator[Trace]:
        from .._numerics.waveform.traces import Trace

        return map(partial(Trace, stimulus), paths, self._modelled(paths))

    def traces(self, entries: Sequence[int], rise_time: Any = "auto") -> Iterator[Trace]:
        """The response of each of `entries` to that step."""
        for block in self._blocks(entries):
            yield from self._traced(self.stimulus(rise_time), with_envelopes(block))

    def edges(
        self, entries: Sequence[int], rise_time: Any, threads: Threads = _BY_DEFAULT
    ) -> list[Edge]:
        """When each of those responses is half way up."""
        from .._numerics.waveform.edge import find_edges

        stimulus = self.stimulus(rise_time)
        run = threads.over_blocks

        def in_block(block: list[Path]) -> list[Edge]:
            return find_edges(stimulus, with_envelopes(block), partial(self._traced, stimulus))

        return [edge for part in run(in_block, self._blocks(entries)) for edge in part]
