"""Two lengths of one line."""

import numpy as np
import pandas as pd
import skrf

from .._catalogue.messages import finding, warn
from .._catalogue.units import DB_A_NEPER, LIGHT, TIME, show
from .._data.checks import check_number
from .._data.data import require_network
from .._numerics.cable.laminate import fit_laminate
from .._numerics.cable.lines import propagation, ripple
from .._numerics.phase import DRIFT
from .._numerics.sweep import Sweep
from .._prepared.network import Prepared
from .comparison import on_one_grid

# A line's loss and phase are smooth; a ripple of 1 dB, in nepers or radians, is not its own.
_MOST_RIPPLE = 0.115

# The laminate is fitted up to where this share of the points has been rough, as they are once a
# launch has a second mode.
_FEW_ROUGH = 0.005

# Beyond this many turns of doubt, the count of whole turns may be out by one.
_SURE = 0.25


def _ends(line: Prepared, name: str) -> list[int]:
    """The two ports of the line itself: of a pair in mixed mode, its differential ones."""
    ports = [k for k, port in enumerate(line.ports) if port.startswith("d")]
    ports = ports or list(range(line.port_count))
    if len(ports) != 2:
        raise ValueError(
            f"{name} must be one line with two ends, and has {len(ports)}; for a differential "
            "pair, use to_mixed_mode or --pairs"
        )
    passing = line.matrices[line.frequency > 0][:, ports, ports[::-1]]
    if line.absent.reshape(line.shape)[np.ix_(ports, ports)].any() or not passing.all():
        raise ValueError(
            f"The launches cancel only if all four entries were measured, and {name} lacks some"
        )
    return ports


def _material(
    f: np.ndarray, exponent: np.ndarray, rough: np.ndarray, length: float
) -> dict[str, np.ndarray]:
    names = "dk", "df", "df_low", "df_high", "conductor_loss_db", "dielectric_loss_db"
    # On under an octave, the conductors' loss and the dielectric's have the same shape.
    used = np.cumsum(rough) <= _FEW_ROUGH * len(f)
    wide = f[used][-1] >= 2 * f[0] if used.any() else False
    found = fit_laminate(f, exponent, length / LIGHT, used & ~rough) if wide else None
    columns = [f * np.nan] * len(names)
    if found is None:
        warn(finding("no laminate"), stacklevel=4)
    else:
        dk = found.permittivity.real
        lossy = -found.permittivity.imag
        parts = DB_A_NEPER * exponent.real * np.array([1 - found.dielectric, found.dielectric])
        columns = [dk, lossy / dk, *found.tangents, *parts]
    permittivity = -((exponent * LIGHT / (2 * np.pi * f * length)) ** 2).real
    return {"permittivity": permittivity} | dict(zip(names, columns, strict=True))


def difference_of(short: Prepared, long: Prepared, length: float | None) -> pd.DataFrame:
    """`compare_lines` of prepared networks."""
    ports = _ends(short, "short")
    if _ends(long, "long") != ports or short.shape != long.shape:
        raise ValueError("The two lines must have the same ports")
    f, *matrices = on_one_grid(short, long)
    between_ends = np.ix_(np.flatnonzero(f > 0), np.array(ports), np.array(ports))
    first, second = (skrf.network.s2t(s[between_ends]) for s in matrices)
    f = f[f > 0]
    exponent, doubt = propagation(Sweep(f), first, second)
    delay = exponent.imag / (2 * np.pi * f)
    if np.median(np.abs(exponent.imag)) < DRIFT:
        raise ValueError("The two lines are equally long, as far as this band can tell")
    if np.median(delay) < 0:
        raise ValueError(
            f"The lines are in the wrong order: the one given as the long one is shorter, by "
            f"{show(-np.median(delay), TIME, 3)}. If it is not, sweep with finer steps."
        )
    if doubt > _SURE:
        warn(finding("whole turns", frequency=f[0]), stacklevel=3)
    is_rough = ripple(f, exponent) > _MOST_RIPPLE
    rough = f[is_rough]
    if len(rough):
        warn(finding("rough", frequency=rough[0], last=rough[-1], count=len(rough)), stacklevel=3)
    table = {"frequency": f, "delay": delay, "loss_db": exponent.real * DB_A_NEPER}
    return pd.DataFrame(table | (_material(f, exponent, is_rough, length) if length else {}))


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
        ``loss_db``; and with a `length`, the real part of the effective ``permittivity``, point
        by point. A `length` also adds the figures of one causal fit to the whole band: ``dk`` and
        ``df``; ``df_low`` and ``df_high``, which allow for rough copper; and ``loss_db`` split in
        the fit's proportions, into ``conductor_loss_db`` and ``dielectric_loss_db``. ``dk`` is
        below ``permittivity``, which includes the inductance inside the conductors. On a microstrip
        all are effective figures.

    Raises
    ------
    ValueError
        If the lines are equally long, or were given in the wrong order.

    Warns
    -----
    UserWarning
        If the sweep starts so high that the whole turns of phase below it are in doubt;
        where the result is too rough to be a line's; or if no laminate fits, so that Dk is NaN.

    Examples
    --------
    >>> from skdelay import compare_lines, datasets
    >>> lines = datasets.line(1e-9, loss_db=0), datasets.line(1.5e-9, loss_db=0)
    >>> print(f"{compare_lines(*lines, length=0.075)['permittivity'].median():.2f}")
    3.99
    """
    if length is not None:
        check_number("length", length, 0, np.inf, auto=False)
    first, second = (Prepared.of(require_network(each, "compare_lines")) for each in (short, long))
    return difference_of(first, second, length)
