"""The result of the causality check."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._data import pandas as pd
from .._migrations import Migrated


@dataclass(frozen=True, eq=False)
class CausalityReport(Migrated):
    """The result of :func:`check_causality`.

    Attributes
    ----------
    verdict : str
        "causal", "non-causal" or "inconclusive", for the data as a whole.
    impact : float
        The largest voltage that the violation adds to any entry's response to a pulse of 1 V
        peak. A good measurement stays under 0.01.
    cause : str
        "" if nothing is known to be wrong. Otherwise "reference plane", "phase convention",
        "bad point", "band step", "interpolation", "loss without dispersion", "calibration" or
        "unknown".
    advice : str
        One sentence on what to do; "" if the data is causal.
    causal_below : float
        The frequency, in hertz, up to which every entry that counts stays within the tolerance.
    worst_path : str
        The entry that decided the verdict, or came closest to changing it.
    violation : float
        The size of that entry's non-causal part, relative to the entry's peak.
    worst_frequency : float
        Where it is largest, in hertz.
    tolerance : float
        The violation that was allowed.
    rise_time : float
        That of the pulse, from 10 to 90 %, in seconds.
    frequency : ndarray of shape (n,)
        The distinct frequencies, increasing.
    residual : ndarray of shape (n, ...)
        The size of what a causal series leaves of each entry, relative to the entry's peak.
    time : ndarray of shape (m,)
        Seconds from the instant at which each entry was meant to start.
    voltage : ndarray of shape (m, ...)
        What the violation adds to the pulse response at those times; for a burst, its envelope.
    """

    verdict: str
    worst_path: str
    violation: float
    worst_frequency: float
    tolerance: float
    frequency: np.ndarray = field(repr=False)
    residual: np.ndarray = field(repr=False)
    _table: pd.DataFrame = field(repr=False)
    impact: float = np.nan
    cause: str = ""
    advice: str = ""
    causal_below: float = np.nan
    rise_time: float = np.nan
    time: np.ndarray = field(repr=False, default_factory=lambda: np.empty(0))
    voltage: np.ndarray = field(repr=False, default_factory=lambda: np.empty(0))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the entries.

        Returns
        -------
        pandas.DataFrame
            A row an entry: ``path``, ``verdict``, ``violation``, its ``frequency``, the ``reason``
            for a verdict that needs one, and ``impact``.
        """
        return self._table.copy()

    def __bool__(self) -> bool:
        raise TypeError("A report has three outcomes; compare its .verdict with 'causal'")
