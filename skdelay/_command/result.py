"""What the command keeps of each file: small results, which a worker can send back."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._catalogue.messages import Finding
from .._catalogue.status import FAIL
from .._data import pandas as pd

if TYPE_CHECKING:
    from .._analysis.cable import CableMeasurement
    from .._analysis.causality import Diagnosis
    from .._analysis.quality import Graded


@dataclass
class Summary:
    """What only a report shows.

    `paths` are the through paths, with their edges. `curves` are for the plots of a whole lot.
    """

    paths: pd.DataFrame
    rise_time: float
    findings: list[Graded]
    ieee370: dict[str, float]
    skews: pd.DataFrame | None  # if they were not asked for
    curves: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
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
    featured: str = ""  # the path that the user named first, or else the main one
    findings: list[Graded] = field(default_factory=list)  # the first gives the grade
    passivity: Finding = field(default_factory=Finding)
    causality: Diagnosis | None = None  # without the arrays of its report
    cable: CableMeasurement | None = None
    table: pd.DataFrame | None = None  # of a question that has one of its own
    skews: pd.DataFrame | None = None
    port_delays: pd.DataFrame | None = None
    limits: list[tuple[str, str]] = field(default_factory=list)  # each one's result, and in words
    hints: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)  # a line on each file that needs one
    summary: Summary | None = None

    @property
    def featured_row(self) -> dict[str, Any]:
        return next(row for row in self.delays if row["path"] == self.featured)

    @property
    def has_answers(self) -> bool:
        parts = self.causality, self.cable, self.table, self.skews
        return any(part is not None for part in parts) or bool(self.delays or self.written)

    @property
    def outside_limits(self) -> bool:
        return any(result == FAIL for result, _ in self.limits)

    @contextmanager
    def step(self, name: str = "") -> Iterator[None]:
        """Note the failure of one step, so that the others still give their results."""
        try:
            yield
        except (ValueError, MemoryError) as error:
            cause = str(error).removeprefix(f"{self.name}: ") or "out of memory"
            self.errors.append(f"{name}: {cause}" if name else cause)
