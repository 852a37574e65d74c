"""The delayed rational model as an estimator."""

import os
from copy import deepcopy
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._analysis.macromodel import Macromodel, ModelSettings, fit_macromodel
from .._analysis.model_errors import ERROR_COLUMNS
from .._catalogue.units import DEFAULT_OHMS
from .._data.data import as_network, frequencies
from .._data.labels import port_modes
from .._files.output import write_whole
from .._files.spice import netlist, real_impedances
from .._migrations import Migrated
from .._network.pairing import pairs_to_check
from .._prepared.network import Prepared
from .._prepared.references import References
from .base import ResponseEstimator


class DelayedRationalModel(Migrated, ResponseEstimator):
    r"""Fit a stable, passive model with delays, and write it as a SPICE subcircuit.

    .. math:: S(s) = \sum_k e^{-s T_k} R_k(s)

    The :math:`R_k` are rational, with common poles. Each entry starts from its own onset, and gets
    more delays where its echoes ask for them. A short structure gets none.

    Parameters
    ----------
    target_error : float, default=0.01
        The rms error allowed, over all entries and points.
    relative_error : float, "auto" or None, default="auto"
        How close each entry must come, in rms, against its own level at each frequency; or against
        the loss, if the part has less of that. "auto" aims at 0.02, and stops at the data's noise
        or at a reasonable size: 40 terms an entry, or a fifth more than the target needs. A number
        sets no limit on that growth. None asks for `target_error` alone.
    passive : bool or "auto", default="auto"
        Whether to hold the gain to one at every frequency. "auto" does if the data is passive to
        within the target error, so an amplifier keeps its gain.
    delay_range : (float, float), optional
        Seconds between which the onsets are known to lie, as for :class:`DelayEstimator`.
    max_poles : int, default=80
        The most poles to use. An entry also has at most 24 delays.
    max_time : float, default=120.0
        Seconds after which the fit stops growing. Making its best model passive may take ten more.
    verbose : int, default=0
        Above 0, report every step. A long fit shows its progress on a terminal in any case.

    Attributes
    ----------
    poles_ : ndarray
        The poles in radians per second, with both members of each pair.
    delays_ : ndarray
        The distinct delays above zero, in seconds, increasing.
    rms_error_ : float
        The error on the data that was fitted.
    max_gain_ : float
        The largest singular value at any frequency, DC and beyond the band included.

    Warns
    -----
    UserWarning
        If the target is not met; with the error that was reached and the likely reason. Or if an
        entry is modelled poorly or as zero; it is named.

    Examples
    --------
    >>> from skdelay import DelayedRationalModel, datasets
    >>> model = DelayedRationalModel(target_error=1e-3).fit(datasets.line(5e-9, loss_db=10))
    >>> model.rms_error_ <= 1e-3, model.max_gain_ <= 1, f"{model.delays_[0] * 1e9:.1f} ns"
    (True, True, '5.0 ns')
    """

    def __init__(
        self,
        *,
        target_error: float = 0.01,
        relative_error: float | str | None = "auto",
        passive: bool | str = "auto",
        delay_range: tuple[float, float] | None = None,
        max_poles: int = 80,
        max_time: float = 120.0,
        verbose: int = 0,
    ) -> None:
        self.target_error = target_error
        self.relative_error = relative_error
        self.passive = passive
        self.delay_range = delay_range
        self.max_poles = max_poles
        self.max_time = max_time
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the model to every entry.

        Parameters
        ----------
        X : array of shape (n,) or (n, 1), or skrf.Network
            Frequencies in hertz, in any order, or a Network.
        y : complex array of shape (n, ...), optional
            The responses, unless `X` is a Network. Square matrices are S-parameters at 50 ohms.

        Returns
        -------
        self
        """
        settings = ModelSettings(**{name: getattr(self, name) for name in vars(ModelSettings())})
        data = Prepared.of(X, y, self.delay_range)
        network = as_network(X)
        pairs = [] if network is None else pairs_to_check(data)
        fitted = fit_macromodel(data, settings, pairs)
        self.poles_ = fitted.poles
        self.delays_ = fitted.delays
        self.rms_error_ = float(fitted.error)
        self.max_gain_ = fitted.gain
        self.n_features_in_ = 1
        self._fitted = fitted.store()
        self._shape = data.shape
        self._z0 = np.full((1, data.port_count), DEFAULT_OHMS) if data.port_count else None
        self._modes = ["S"]
        self._about = ""
        self._port_names = []
        self._references: Any = None
        if network is not None:
            self._z0 = np.unique(network.z0, axis=0)
            self._modes = port_modes(network)
            if data.references.converts(network.s):
                self._z0 = data.references.ohms[None]
                self._references = deepcopy(tuple(data.references))
            self._about = network.name or ""
            self._port_names = list(network.port_names or [])
        return self

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the error of each entry, and of the differential terms of a coupled pair.

        Returns
        -------
        pandas.DataFrame
            A row an entry: ``path``; the rms ``error``; ``relative_error``, against the entry's own
            level at each frequency; ``level_db``; the data's ``noise``; and ``status``, which is
            "ok", "within the noise", "modelled poorly" or "modelled as zero". It has no rows for a
            model that release 0.2 fitted.
        """
        check_is_fitted(self)
        return pd.DataFrame(Macromodel.restore(self._fitted).table, columns=ERROR_COLUMNS)

    def predict(self, X: Any) -> np.ndarray:
        """Evaluate the model at any frequency from DC up.

        Parameters
        ----------
        X : array of shape (n,) or (n, 1), or skrf.Network
            Frequencies in hertz.

        Returns
        -------
        ndarray of shape (n, ...)
            The complex responses, against the port impedances of the data.
        """
        check_is_fitted(self)
        f = frequencies(X)
        s = Macromodel.restore(self._fitted)(f)
        s = References(*self._references).to_given(f, s) if self._references else s
        if self._z0 is None:
            s = s.diagonal(axis1=1, axis2=2).reshape(len(s), *self._shape)
        return s

    def write_spice(
        self,
        path: str | os.PathLike[str],
        name: str = "model",
        reference_pin: bool = False,
        dialect: str = "ngspice",
    ) -> None:
        """Write a subcircuit with one pin a port, in order, against node 0.

        It holds only C, L, linear controlled sources and ideal lines, and so makes no noise. Its
        header gives the ports, band, error and the largest time step to simulate it with.

        Parameters
        ----------
        path : str or path
            Written whole or not at all. A file that exists is replaced.
        name : str, default="model"
            The name of the subcircuit: a letter, then letters, digits or underscores.
        reference_pin : bool, default=False
            Whether to add a last pin, which takes the place of node 0.
        dialect : {"ngspice", "portable"}, default="ngspice"
            "ngspice" sets ``REL`` on each line, without which that simulator can stall. "portable"
            has no such setting, and has resistors of 1e12 ohms that give every node a path to
            ground at DC, for Xyce, LTspice, HSPICE and PSpice.

        Raises
        ------
        ValueError
            If the ports are modes; with the way out.
        """
        check_is_fitted(self)
        z0 = real_impedances(self._z0, self._modes)
        fitted = Macromodel.restore(self._fitted)
        about = (self._about, self._port_names)
        write_whole(path, netlist(fitted, z0, name, *about, reference_pin, dialect))
