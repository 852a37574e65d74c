"""What the command keeps of each file: small results, which a worker can send back."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data import pandas as pd

if TYPE_CHECKING:
    from .._analysis.cable import CableMeasurement


@dataclass(frozen=True)
class Causality:
    """A report without its arrays."""

    verdict: str
    impact: float
    cause: str
    advice: str
    causal_below: float
    entries: pd.DataFrame


@dataclass(frozen=True)
class Quality:
    """A grade without its arrays."""

    grade: str
    advice: str
    findings: pd.DataFrame


@dataclass
class Summary:
    """What only a report shows. `paths` are the through paths, with their edges."""

    paths: pd.DataFrame
    rise_time: float
    quality: Quality
    ieee370: dict[str, float]
    skews: pd.DataFrame | None  # if they were not asked for
    figures: list[tuple[str, bytes]] = field(default_factory=list)


@dataclass
class Result:
    """One file's findings, and the `errors` of the steps that failed."""

    name: str
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    description: str = ""
    ports: int = 0
    cell: float = np.nan
    delays: list[dict[str, Any]] = field(default_factory=list)
    arrivals: pd.DataFrame | None = None
    featured: str = ""  # the path that the user named first, or else the strongest transmission
    quality: Quality | None = None
    cable: CableMeasurement | None = None
    waveform: pd.DataFrame | None = None
    difference: pd.DataFrame | None = None  # from a shorter line
    skews: pd.DataFrame | None = None
    port_delays: pd.DataFrame | None = None
    causality: Causality | None = None
    hints: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)  # a line on each file that needs one
    summary: Summary | None = None

    @property
    def featured_row(self) -> dict[str, Any]:
        return next(row for row in self.delays if row["path"] == self.featured)

    @contextmanager
    def step(self, name: str = "") -> Iterator[None]:
        """Note the failure of one step, so that the others still give their results."""
        try:
            yield
        except (ValueError, MemoryError) as error:
            cause = str(error).removeprefix(f"{self.name}: ") or "out of memory"
            self.errors.append(f"{name}: {cause}" if name else cause)
