"""What the command keeps of each file: small results, which a worker can send back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Causality:
    """A report without its arrays."""

    verdict: str
    impact: float
    cause: str
    advice: str
    causal_below: float
    entries: pd.DataFrame


@dataclass
class Summary:
    """What only a report shows. `paths` are the through paths, with their edges and skews."""

    paths: pd.DataFrame
    rise_time: float
    causality: Causality | None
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
    table: pd.DataFrame | None = None
    arrivals: pd.DataFrame | None = None
    length: pd.Series | None = None  # the arrival that gives it, with its interval in metres
    skews: pd.DataFrame | None = None
    port_delays: pd.DataFrame | None = None
    causality: Causality | None = None
    hints: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)  # a line on each file that needs one
    summary: Summary | None = None

    @contextmanager
    def step(self, name: str = "") -> Iterator[None]:
        """Note the failure of one step, so that the others still give their results."""
        try:
            yield
        except (ValueError, MemoryError) as error:
            cause = str(error).removeprefix(f"{self.name}: ") or "out of memory"
            self.errors.append(f"{name}: {cause}" if name else cause)
