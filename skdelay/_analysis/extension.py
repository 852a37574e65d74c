"""Port extension: a lead is taken off each port, by its delay or from its open or short."""

from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np
import skrf

from .._catalogue.messages import finding, warn
from .._catalogue.units import DB_A_NEPER, show_band
from .._data.data import like, require_network
from .._data.noise import drop_noise, move_noise
from .._network.band import covered_band, crop
from .._numerics.line.fitting import FEWEST_POINTS, WHOLE_ECHO
from .._numerics.line.guesses import EARLIEST
from .._numerics.line.standard import fit_standard, passage
from .._numerics.threads import one_blas_thread
from .._prepared.network import Prepared

# A lead whose matched fit leaves more than this share of its data is too mismatched for extension.
# A convention: it is what a step of 5 % in impedance leaves.
_MISMATCHED = 0.07

Extension: TypeAlias = float | skrf.Network


class Lead(NamedTuple):
    """What comes off one port: its `passage` one way at each frequency, and the figures of that.

    They are seconds, decibels at the top frequency, and the rms error of the fit as a share of the
    standard's data. A typed delay has no misfit.
    """

    passage: np.ndarray
    delay: float
    loss_db: float = 0.0
    misfit: float = np.nan


def _over_the_band(standard: skrf.Network, name: str, f: np.ndarray) -> skrf.Network:
    """The points of a `standard` that span the sweep `f`. It may fall a step short at each end."""
    own = np.unique(standard.f)
    if standard.nports != 1:
        raise ValueError(f"{name} has {standard.nports} ports; give the lead's reflection alone")
    if len(own) < FEWEST_POINTS:
        raise ValueError(f"{name} has too few points: the fit of a lead needs {FEWEST_POINTS}")
    lowest, highest = covered_band(own)
    if f.min() < lowest or f.max() > highest:
        raise ValueError(
            f"{name} runs from {show_band(own[0], own[-1])}, and does not cover the band, "
            f"{show_band(f.min(), f.max())}"
        )
    # The points below the band tell the delay's whole turns, and those above it would only mislead.
    last = np.searchsorted(own, f.max()).clip(FEWEST_POINTS - 1, len(own) - 1)
    return crop(standard, None, own[last])


@one_blas_thread()
def _lead_from(standard: skrf.Network, name: str, f: np.ndarray) -> Lead:
    """The lead that was measured open or shorted as this `standard`, at the frequencies `f`."""
    data = Prepared.of(_over_the_band(standard, name, f))
    refusal = f"{name} is no plain open or short at the end of a lead, so it gives no extension"
    if data.peaks[0] < WHOLE_ECHO:
        raise ValueError(refusal)
    start, _ = data.lines.window(0) or (-EARLIEST, None)
    fit = fit_standard(data.lines.measured(0), start)
    if fit is None:
        raise ValueError(refusal)
    misfit = data.lines.misfit(0, fit)
    if misfit > _MISMATCHED:
        any_line = data.lines.fit(0)
        if not (any_line and any_line.reproduces and any_line.echo > WHOLE_ECHO):
            raise ValueError(refusal)
        warn(finding("mismatched lead", name, misfit), stacklevel=5)
    x = 2 * data.sweep.cell * f
    delay = fit.delay * data.sweep.cell
    loss_db = DB_A_NEPER * fit.loss(x.max())
    return Lead(passage(fit, x), delay, loss_db, misfit)


def check_count(extensions: Sequence[Extension], ports: int) -> None:
    """Require a list of `extensions` with an item for each of so many `ports`."""
    if isinstance(extensions, str | skrf.Network) or not np.iterable(extensions):
        raise ValueError("extensions must be a list, with seconds or a Network for each port")
    if len(extensions) != ports:
        raise ValueError(
            f"Give one extension for each port: there are {ports} ports, and "
            f"{len(extensions)} extensions. 0 leaves a port alone"
        )


def leads_of(network: skrf.Network, extensions: Sequence[Extension]) -> list[Lead]:
    """The lead at each port of `network`, from one of the `extensions` each."""
    check_count(extensions, network.nports)
    leads = []
    for port, each in enumerate(extensions, start=1):
        if isinstance(each, skrf.Network):
            leads.append(_lead_from(each, each.name or f"The standard of port {port}", network.f))
        elif isinstance(each, Real) and np.isfinite(float(each)):
            delay = float(each)
            leads.append(Lead(np.exp(-2j * np.pi * network.f * delay), delay))
        else:
            raise ValueError(
                f"The extension of port {port} must be finite seconds or a one-port Network; got "
                f"{each!r}. Read a file with skdelay.read_network"
            )
    return leads


def without_leads(network: skrf.Network, leads: list[Lead]) -> skrf.Network:
    """`network` with one of the `leads` taken off each port."""
    passages = np.column_stack([lead.passage for lead in leads])
    both_ends = passages[:, :, None] * passages[:, None, :]
    moved = like(network, network.f, network.s / both_ends, network.z0)
    if any(lead.loss_db for lead in leads):
        return drop_noise(moved, "a lossy lead was taken off, whose own noise is not known")
    return move_noise(moved, leads[0].delay)


def extend_ports(network: skrf.Network, extensions: Sequence[Extension]) -> skrf.Network:
    """Take a lead off each port, from its delay or from its measured open or short.

    From a standard, the lead is fitted as a matched causal line, and both its delay and its loss
    come off. The result stays causal, which it does not if the loss is mended by magnitude alone.

    Parameters
    ----------
    network : skrf.Network
        It is not modified. Extend the single-ended ports before you make modes of them.
    extensions : list of float or skrf.Network
        One item a port. It is seconds, one way, of which 0 leaves the port alone and a negative
        value adds a line. Or it is the one-port of that port's lead, open or shorted. That may be
        on another grid, but must cover the band.

    Returns
    -------
    skrf.Network

    Raises
    ------
    ValueError
        If a standard is no plain open or short, or does not cover the band.

    Warns
    -----
    UserWarning
        If a lead is so mismatched that it needs de-embedding. Also if noise parameters are dropped:
        they follow a delay, but not a loss.

    Examples
    --------
    >>> from skdelay import DelayEstimator, datasets, extend_ports
    >>> part = extend_ports(datasets.line(delay=1e-9), [120e-12, 300e-12])
    >>> print(f"{DelayEstimator().fit(part).delay_[1, 0] * 1e9:.2f} ns")
    0.58 ns
    """
    network = require_network(network, "extend_ports")
    return without_leads(network, leads_of(network, extensions))
