"""The span and cutoff that the data asks for."""

import numpy as np

from ..envelope import NEGATIVE_SHARE, noise_rms, roughness
from ..sweep import LOBE, Sweep, advance

# The paper's cutoff, a little above what rounding leaves of a zero singular value.
SMALLEST_CUTOFF = 1e-13
# Kaiser beta whose sidelobes lie at that level, to see how long a clean response lasts.
_DEEP_WINDOW = 28.0


def survey(sweep: Sweep, h: np.ndarray) -> tuple[float, float]:
    """The span in cells, and the cutoff, that suit a response starting at or after time zero."""
    period = sweep.period
    if not h.any():
        return min(4 * LOBE, period / 2), SMALLEST_CUTOFF
    h = h / np.abs(h).max()
    window = sweep.window(float(np.clip(len(sweep) / 5, 1.0, _DEEP_WINDOW)))
    envelope = np.abs(sweep.transform(h * window, 0.0, int(np.ceil(period)), accuracy=0))
    floor = noise_rms(envelope)
    longest = (1 - NEGATIVE_SHARE) * period
    loud = np.flatnonzero(envelope[: int(longest)] > max(5 * floor, 1e-12 * envelope.max()))
    extent = max(loud[-1] if len(loud) else 0, 2 * LOBE)
    # Twice the extent takes in what hides below the floor. But the nearer the span comes to the
    # period, the less the points hold the series between them.
    span = min(max(min(2 * extent, period / 2), 1.1 * extent), longest)
    if not sweep.uniform:
        # Uneven steps leave a floor of their own in the envelope.
        rough = roughness(h * advance(sweep.x, float(envelope.argmax())))
        floor = min(floor, rough * float(np.linalg.norm(window)))
    # A direction is worth keeping while the front puts more into it than the noise does.
    cutoff = floor / np.sqrt(np.mean(np.abs(h) ** 2))
    return float(span), float(np.clip(cutoff, SMALLEST_CUTOFF, 1e-2))
