"""One real reference impedance a port, and the way back to the user's own."""

from typing import NamedTuple

import numpy as np
import skrf


def fixed_and_real(z0: np.ndarray) -> bool:
    """Whether each port's impedance is the same real number at every frequency."""
    return bool(np.allclose(z0, z0[0].real, rtol=1e-9, atol=0))


class References(NamedTuple):
    """The user's impedances `z0` at each `frequency`, and their definition of the `waves`.

    Notes
    -----
    Against a complex or varying reference, S is not the transform of a real, causal response; and
    with "traveling" or "pseudo" waves a passive part can show gain. Against one real impedance a
    port, all the definitions agree and none of that happens. Each port gets the median of its own
    resistance, which changes S least.
    """

    frequency: np.ndarray
    z0: np.ndarray
    waves: str = "power"

    @property
    def ohms(self) -> np.ndarray:
        """The real impedance of each port."""
        return np.median(self.z0.real, axis=0)

    def at(self, f: np.ndarray) -> np.ndarray:
        """The user's impedances at `f`, held constant beyond their ends."""
        return np.column_stack([np.interp(f, self.frequency, port) for port in self.z0.T])

    def converts(self, s: np.ndarray) -> bool:
        """Whether `s` needs other references and can have them, which takes every entry."""
        possible = self.z0.real.min() > 0 and np.isfinite(s).all()
        return bool(possible) and not fixed_and_real(self.z0)

    def _converted(self, s: np.ndarray, *references: np.ndarray) -> np.ndarray:
        if not self.converts(s):
            return s
        matrices = s.reshape(len(s), self.z0.shape[1], -1)
        return skrf.network.renormalize_s(matrices, *references, self.waves).reshape(s.shape)

    def to_real(self, s: np.ndarray) -> np.ndarray:
        """The user's matrices `s`, which may be flattened, against `ohms`."""
        return self._converted(s, self.z0, self.ohms)

    def to_given(self, f: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Undo `to_real`, at any frequencies."""
        return self._converted(s, self.ohms, self.at(f))
