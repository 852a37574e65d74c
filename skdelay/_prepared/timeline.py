"""When things happen in each entry: where its period starts, its arrivals, and what comes too soon.

The numerics of arrivals and of causality are imported on first use, so that the command's table of
delays does not wait for them.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._data.checks import check_choice, check_number
from .._numerics.aliasing import too_early
from .._numerics.doubts import Doubt
from .._numerics.onset.finder import OnsetFinder
from .._numerics.onset.first_peak import first_peak
from .._numerics.onset.result import Onset
from .._numerics.path import Paths
from .._numerics.sweep import LOBE
from .entries import Entries

if TYPE_CHECKING:
    from .._numerics.arrivals.listing import Arrival
    from .._numerics.causality.network import NetworkTest


class Timeline:
    """The times, in cells, of some `entries`. Their `paths` know the period of each."""

    def __init__(self, entries: Entries, paths: Paths) -> None:
        self._entries = entries
        self.paths = paths
        self._onsets: dict[int, Onset] = {}
        self._tests: dict[tuple[float, str], NetworkTest] = {}

    def onsets(self, entries: Sequence[int]) -> list[Onset]:
        """The first arrival of each of `entries`."""
        new = [k for k in entries if k not in self._onsets]
        if new:
            found = self.read(OnsetFinder(self._entries.sweep), new)
            self._onsets.update(zip(new, found, strict=True))
        return [self._onsets[k] for k in entries]

    def read(self, finder: OnsetFinder, entries: Sequence[int]) -> list[Onset]:
        """The first arrival of each of `entries`, as `finder` reads it."""
        found = self.paths.each(finder, entries)
        return list(map(self._checked, entries, found))

    def _checked(self, entry: int, onset: Onset) -> Onset:
        """`onset`, set against what the causality test finds if it may lie before zero."""
        early = onset.high < 0
        late = onset.low > self._entries.sweep.period / 2
        if onset.doubt != Doubt.NONE or not (early or late):
            return onset
        from .._numerics.causality.causes import mirrored
        from .._numerics.causality.verdict import Outcome

        if early and self.causality().judgement.verdicts[entry].outcome == Outcome.CAUSAL:
            return onset.holding(0.0)
        if abs(onset.high) > LOBE and mirrored(self.paths[entry]):
            return onset._replace(doubt=Doubt.NOT_CAUSAL)
        return onset

    def arrivals(self, entries: Sequence[int]) -> list[list[Arrival]]:
        """Every arrival of each of `entries`. The first is its onset."""
        from .._numerics.arrivals.listing import list_arrivals

        firsts = dict(zip(entries, self.onsets(entries), strict=True))
        work = partial(list_arrivals, self._entries.sweep, firsts)
        return self.paths.each(work, entries)

    def may_alias(self, entry: int) -> bool:
        """Whether the steps are too coarse for all of `entry` to lie where it seems to."""
        path = self.paths[entry]
        peak = first_peak(path)
        if peak is None:
            return False
        early = not path.window and too_early(path.sweep, peak.time)
        return bool(peak.time_aliased or early or path.wrapped)

    def whole_periods(self, entry: int) -> int:
        """How many alias-free ranges the delay of `entry` is known to exceed."""
        wrap = self.paths[entry].wrap
        return int(wrap.time / self._entries.sweep.period) if wrap.counted else 0

    def causality(self, tolerance: float = 0.01, against: str = "zero") -> NetworkTest:
        """The causality test, against time zero or against each entry's onset."""
        from .._numerics.causality.network import NetworkTest

        check_number("tolerance", tolerance, 0, 1, auto=False)
        check_choice("against", against, ("zero", "onset"))
        if (tolerance, against) not in self._tests:
            starts = np.full(len(self._entries.labels), np.nan)
            if against == "onset":
                for k, onset in enumerate(self.onsets(range(len(starts)))):
                    if onset.doubt == Doubt.NONE:
                        starts[k] = onset.time
            test = NetworkTest(self.paths, self._entries.absent, tolerance, starts)
            self._tests[tolerance, against] = test
        return self._tests[tolerance, against]
