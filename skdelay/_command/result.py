"""What the command keeps of each file."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

# A report on a larger lot shows plots for this many files, and for any that fails its check.
MOST_PLOTTED = 12


@dataclass
class Result:
    """One file's findings, or the `error` that stopped them."""

    name: str
    error: str = ""
    description: str = ""
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    skews: pd.DataFrame | None = None
    cell: float = np.nan
    ports: int = 0
    featured: str = ""  # the path that a report plots
    verdict: str = ""
    verdict_detail: str = ""
    notes: list[str] = field(default_factory=list)
    figures: list[tuple[str, bytes]] = field(default_factory=list)
