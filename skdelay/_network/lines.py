"""Two lengths of one line."""

import warnings

import numpy as np
import pandas as pd
import skrf

from .._data.checks import check_number
from .._data.data import Data, like, require_network
from .._data.labels import port_modes
from .._data.units import FREQUENCY, LIGHT, TIME, show, show_band
from .._numerics.cable.lines import propagation, roughness
from .._numerics.onset.finder import FEWEST_POINTS
from .._numerics.sweep import Sweep
from .resampling import resample

# Two measurements of one line differ by drift of up to a degree or two, in radians.
_DRIFT = 0.03

# A line's loss and phase are smooth; a ripple of this many nepers or radians is not the line's.
_ROUGH = 0.115

# Beyond this many turns of doubt, the count of whole turns may be out by one.
_SURE = 0.25


def _two_port(network: skrf.Network, name: str) -> skrf.Network:
    """The line itself, sorted by frequency: of a pair in mixed mode, its differential mode."""
    network = require_network(network, "compare_lines")
    modes = port_modes(network)
    ports = [k for k, mode in enumerate(modes) if mode == ("D" if "D" in modes else "S")]
    if len(ports) != 2:
        raise ValueError(
            f"{name} must be one line with two ends, and has {len(ports)}; for a differential "
            "pair, use to_mixed_mode or --pairs"
        )
    data = Data.of(network, None)
    s = data.stored.reshape(-1, *data.shape)[:, ports][:, :, ports]
    if np.isnan(s).any() or not s[data.frequency > 0][:, [0, 1], [1, 0]].all():
        raise ValueError(
            f"The launches cancel only if all four entries were measured, and {name} lacks some"
        )
    z0 = network.z0[np.unique(network.f, return_index=True)[1]][:, ports]
    return skrf.Network(f=data.frequency, f_unit="Hz", s=s, z0=z0, s_def=network.s_def)


def _on_one_grid(lines: list[skrf.Network]) -> list[skrf.Network]:
    """Both on the points of the sparser one, within the band that they share, and above DC."""
    low, high = max(line.f[0] for line in lines), min(line.f[-1] for line in lines)
    f = min((line.f[(line.f >= low) & (line.f <= high) & (line.f > 0)] for line in lines), key=len)
    if len(f) < FEWEST_POINTS:
        bands = " and ".join(show_band(*line.f[[0, -1]]) for line in lines)
        raise ValueError(f"The lines share fewer than {FEWEST_POINTS} points: they cover {bands}")
    moved = []
    for line in lines:
        nearest = np.rint(np.interp(f, line.f, np.arange(len(line.f)))).astype(int)
        same = np.allclose(line.f[nearest], f, rtol=1e-7, atol=0)
        moved.append(
            like(line, f, line.s[nearest], line.z0[nearest]) if same else resample(line, f)
        )
    moved[1].renormalize(moved[0].z0)
    return moved


def compare_lines(
    short: skrf.Network, long: skrf.Network, *, length: float | None = None
) -> pd.DataFrame:
    """Find the delay and loss of the length that `long` has more than `short`.

    The launches cancel, whatever they are, if the two lines have the same ones. This is how a
    board's material is measured.

    Parameters
    ----------
    short, long : skrf.Network
        Two-ports, or pairs in mixed mode, whose differential mode is then used. If their grids
        differ, the finer is resampled to the other.
    length : float, optional
        The difference in length, in metres.

    Returns
    -------
    pandas.DataFrame
        A row a frequency above DC: ``frequency``; ``delay``, the phase delay in seconds;
        ``loss_db``; and with a `length`, the real part of the effective ``permittivity``.

    Raises
    ------
    ValueError
        If the lines are equally long, or were given in the wrong order.

    Warns
    -----
    UserWarning
        If the sweep starts so high that the whole turns of phase below it are in doubt; or
        where the result is too rough to be a line's.

    Examples
    --------
    >>> from skdelay import compare_lines, datasets
    >>> lines = datasets.line(1e-9, loss_db=0), datasets.line(1.5e-9, loss_db=0)
    >>> print(f"{compare_lines(*lines, length=0.075)['permittivity'].median():.2f}")
    3.99
    """
    if length is not None:
        check_number("length", length, 0, np.inf, auto=False)
    short, long = _on_one_grid([_two_port(short, "short"), _two_port(long, "long")])
    f, sweep = short.f, Sweep(short.f)
    exponent, doubt = propagation(sweep, short.t, long.t)
    delay = exponent.imag / (2 * np.pi * f)
    if np.median(np.abs(exponent.imag)) < _DRIFT:
        raise ValueError("The two lines are equally long, as far as this band can tell")
    if np.median(delay) < 0:
        raise ValueError(
            f"The lines are in the wrong order: the one given as the long one is shorter, by "
            f"{show(-np.median(delay), TIME, 3)}. If it is not, sweep with finer steps."
        )
    if doubt > _SURE:
        warnings.warn(
            f"The whole turns of phase below {show(f[0], FREQUENCY, 3)} are in doubt, so each "
            "delay may be out by one cycle: start the sweep lower",
            stacklevel=2,
        )
    if (rough := roughness(f, exponent) > _ROUGH).any():
        warnings.warn(
            f"The result is rough by over 1 dB or 7 degrees at {rough.sum()} points, from "
            f"{show_band(*f[rough][[0, -1]])}: there the launches differ, or little passes",
            stacklevel=2,
        )
    table = pd.DataFrame(
        {"frequency": f, "delay": delay, "loss_db": exponent.real * 20 / np.log(10)}
    )
    if length is not None:
        table["permittivity"] = -((exponent * LIGHT / (2 * np.pi * f * length)) ** 2).real
    return table
