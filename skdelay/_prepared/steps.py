"""The entries continued to DC, and their responses to a step."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from .._numerics.dc import Trend
from .._numerics.path import Path, with_envelopes
from .._numerics.sweep import Sweep, groups
from .._numerics.threads import over_blocks
from .._numerics.waveform.edge import Edge, find_edges
from .._numerics.waveform.low_band import LowBand, LowModel
from .._numerics.waveform.traces import Stimulus, Trace, low_models
from .noise import Noise

# The low band's models are kept for later questions up to so many numbers in all, which is 64 MB:
# those of 22 ports on an even sweep. A bound on the work.
_KEPT_NUMBERS = 2**23
# A block of paths holds models enough for so many batches. By timing.
_BATCHES = 8


class Steps:
    """Step responses on one `sweep`, with times in cells.

    `path_of` gives an entry's path, free of bad points. `trend` gives what the entries do below
    the band, if their lowest points head for an open or a short.
    """

    def __init__(
        self,
        sweep: Sweep,
        noise: Noise,
        path_of: Callable[[int], Path],
        trend: Callable[[], Trend | None],
    ) -> None:
        self.low_band = LowBand(sweep)
        self._sweep = sweep
        self._noise = noise
        self._path_of = path_of
        self._find_trend = trend
        self._stimuli: dict[float, Stimulus] = {}
        self._models: dict[int, LowModel] = {}

    @cached_property
    def trend(self) -> Trend | None:
        return self._find_trend()

    def _blocks(self, entries: Sequence[int]) -> list[list[Path]]:
        """The paths of `entries`, a few at a time."""
        size = 2 * len(self._sweep) + self.low_band.model_size // _BATCHES
        paths = [self._path_of(k) for k in entries]
        return [paths[some] for some in groups(len(paths), size)]

    def _noise_of(self, paths: list[Path]) -> np.ndarray:
        return self._noise.random_of([path.entry for path in paths])

    def _modelled(self, paths: list[Path]) -> list[LowModel]:
        new = [path for path in paths if path.entry not in self._models]
        models = low_models(self.low_band, new, self._noise_of(new), self.trend)
        found = {path.entry: model for path, model in zip(new, models, strict=True)}
        if len(self._models) * self.low_band.model_size < _KEPT_NUMBERS:
            self._models |= found
        return [found.get(path.entry) or self._models[path.entry] for path in paths]

    def low_models(self, entries: Sequence[int]) -> Iterator[LowModel]:
        """The continuation of each of `entries` from its lowest points down to DC."""
        for block in self._blocks(entries):
            yield from self._modelled(with_envelopes(block))

    def _stimulus(self, rise: float) -> Stimulus:
        if rise not in self._stimuli:
            self._stimuli[rise] = Stimulus(self.low_band, rise)
        return self._stimuli[rise]

    def _traced(self, stimulus: Stimulus, paths: list[Path]) -> Iterator[Trace]:
        models = self._modelled(paths)
        return map(partial(Trace, stimulus), paths, models, self._noise_of(paths))

    def traces(self, entries: Sequence[int], rise: float) -> Iterator[Trace]:
        """The response of each of `entries` to a Gaussian step that takes `rise` cells."""
        for block in self._blocks(entries):
            yield from self._traced(self._stimulus(rise), with_envelopes(block))

    def edges(self, entries: Sequence[int], rise: float) -> list[Edge]:
        """When each of those responses is half way up."""
        stimulus = self._stimulus(rise)
        traced = partial(self._traced, stimulus)

        def in_block(block: list[Path]) -> list[Edge]:
            return find_edges(stimulus, with_envelopes(block), traced)

        parts = over_blocks(in_block, self._blocks(entries))
        return [edge for part in parts for edge in part]
