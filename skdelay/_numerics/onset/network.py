"""Onsets of a network's entries, each read with what the others say of it."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..echoes import Surroundings
from ..envelope import Search, ramp, window_shape
from ..sweep import Sweep
from .finder import OnsetFinder, Response
from .result import Onset

# The two directions of a passive path differ by drift and calibration error: at any time, by up to
# this share of the response itself, and by noise. Twice that, and they are two paths.
_RECIPROCAL = 0.1
# Noise in the difference passes this many times its median nowhere in a long sweep.
_NOISE_PEAKS = 5.0
# Entries are refined this many at a time, which makes large matrix products of small ones.
_BLOCK = 16


def _reciprocity(sweep: Sweep, forward: np.ndarray, reverse: np.ndarray, tolerance: float) -> float:
    """How far two directions are one path, from 0 to 1."""
    if np.array_equal(forward, reverse):
        return 1.0
    rows = np.array([forward + reverse, forward - reverse])
    rows /= np.abs(rows).max()
    if np.vdot(rows[1], rows[1]).real > np.vdot(rows[0], rows[0]).real / 2:
        return 0.0
    window = sweep.window(window_shape(tolerance, len(sweep)))
    total, difference = np.abs(sweep.transform(rows * window, 0.0, int(np.ceil(sweep.reach))))
    around = np.max([np.roll(total, step) for step in (-1, 0, 1)], axis=0)
    noise = _NOISE_PEAKS * np.median(difference)
    allowed = np.maximum(_RECIPROCAL * around, max(noise, tolerance / 4 * total.max()))
    return float(1 - ramp((difference / allowed).max(), 1, 2))


def find_onsets(
    sweep: Sweep,
    values: np.ndarray,
    ports: int,
    entries: Sequence[int],
    tolerance: float,
    search: Search = None,
    run: Callable[[Callable, Sequence], Iterable] = map,
) -> list[Onset]:
    """The onset of each of `entries` among the columns of `values`; `run` maps over blocks.

    `ports` is 0 if the columns form no network. No result depends on which others are asked for.
    """
    surroundings = Surroundings(sweep, values, ports, tolerance, search)
    finder = OnsetFinder(sweep, tolerance, search)

    def mirror(entry: int) -> int:
        return entry % ports * ports + entry // ports if ports else entry

    def known(h: np.ndarray, entry: int) -> Response:
        trips = surroundings.round_trips(entry)
        reflection = bool(ports) and mirror(entry) == entry
        return Response(
            h, surroundings.window(entry), trips, reflection, surroundings.far_end(entry)
        )

    wanted = set(entries)
    pairs = sorted({(min(entry, mirror(entry)), max(entry, mirror(entry))) for entry in entries})

    def work(block: list[tuple[int, int]]) -> dict[int, Onset]:
        responses, served = [], []
        for pair in block:
            forward, reverse = values[:, pair[0]], values[:, pair[1]]
            alike = _reciprocity(sweep, forward, reverse, tolerance)
            pull = alike / 2 * (reverse - forward)
            views = (
                [(forward + pull, pair)]
                if alike == 1
                else [(forward + pull, pair[:1]), (reverse - pull, pair[1:])]
            )
            for h, names in views:
                if wanted.intersection(names):
                    responses.append(known(h, names[0]))
                    served.append(names)
        return {
            k: onset for names, onset in zip(served, finder(responses), strict=True) for k in names
        }

    found: dict[int, Onset] = {}
    for part in run(work, [pairs[k : k + _BLOCK] for k in range(0, len(pairs), _BLOCK)]):
        found |= part
    return [found[entry] for entry in entries]
