r"""The span and cutoff that the data asks for.

Notes
-----
Under a very deep window, a response lasts until the time ``t_e`` of its last sample that is above
the noise, the rounding of its phases, and the aliases of any uneven steps. With ``P`` the period
and ``r`` the envelope's noise (see `noise`),

.. math::

    \text{span} = \min\left(\max(\min(2 t_e, P / 2), \ 1.1 t_e), \ 7 P / 8\right), \qquad
    \xi = r / \operatorname{rms}(h).

A singular component is then kept for as long as a sharp front puts more into it than the noise
does. The response is assumed to start at or after zero. The rule is our own, and costs a transform.
"""

import numpy as np

from ..aliasing import NEGATIVE_SHARE
from ..noise import DETECTION, noise_by_differences, noise_rms
from ..sweep import LOBE, Sweep

# The trials below were on the paper's examples, and generated lines, filters and reflections.

# The paper's cutoff, a little above what rounding leaves of a zero singular value.
SMALLEST_CUTOFF = 1e-13
# With a larger cutoff, the fit is visibly coarse near the edges of the band. By trial.
LARGEST_CUTOFF = 1e-2
# The Kaiser beta with which to see how long a clean response lasts. Its sidelobes lie near the
# smallest cutoff. By trial.
_DEEP_WINDOW = 28.0
# A response lasts until it is under this share of its peak. An error curve that starts so low has
# decades enough to rise through. By trial.
_ROOM_TO_RISE = 1e-8


def _extent(sweep: Sweep, h: np.ndarray, depth: float) -> tuple[float, float]:
    """Cells for which `h` stands above its noise and `depth`, and that noise relative to `h`."""
    if not h.any():
        return 2 * LOBE, 0.0
    h = h / np.abs(h).max()
    window = sweep.window(float(np.clip(len(sweep) / 5, 1.0, _DEEP_WINDOW)))
    envelope = np.abs(sweep.transform(h * window, 0.0, int(np.ceil(sweep.period)), accuracy=0))
    floor = float(noise_rms(envelope))
    rounding = np.finfo(float).eps * sweep.x[0] * sweep.period  # of the phases, far from DC
    level = max(DETECTION * floor, max(depth, rounding) * envelope.max())
    if not sweep.even:  # uneven steps scatter ghosts of the highest lobe
        count = int(max(sweep.period - 2 * _DEEP_WINDOW, 1))
        ghosts = sweep.transform(window, _DEEP_WINDOW, count, accuracy=0)
        level = max(level, DETECTION * np.abs(ghosts).max() * envelope.max())
    loud = np.flatnonzero(envelope[: int((1 - NEGATIVE_SHARE) * sweep.period)] > level)
    if not sweep.even:  # and leave a floor of their own
        rough = noise_by_differences(h * sweep.advance(float(envelope.argmax())))
        floor = min(floor, rough * float(np.linalg.norm(window)))
    last_loud = loud[-1] if len(loud) else 0
    rms = np.sqrt(np.mean(np.abs(h) ** 2))
    return max(last_loud, 2 * LOBE), floor / rms


def duration(sweep: Sweep, h: np.ndarray) -> float:
    """Cells for which a response that starts at time zero stands above its noise."""
    return _extent(sweep, h, _ROOM_TO_RISE)[0]


def survey(sweep: Sweep, h: np.ndarray) -> tuple[float, float]:
    """The span in cells, and the cutoff, that suit a response starting at or after time zero."""
    extent, noise = _extent(sweep, h, 10 * SMALLEST_CUTOFF)
    # Twice the extent takes in what hides below the floor. But the nearer the span comes to the
    # period, the less the points hold the series between them.
    span = max(min(2 * extent, sweep.period / 2), 1.1 * extent)
    # A direction is worth keeping while the front puts more into it than the noise does.
    cutoff = np.clip(noise, SMALLEST_CUTOFF, LARGEST_CUTOFF)
    return float(min(span, (1 - NEGATIVE_SHARE) * sweep.period)), float(cutoff)
