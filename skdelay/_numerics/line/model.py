r"""The S-parameters of a lead, a launch and a causal line, with an end or a second lead.

Notes
-----
With ``s = i pi x``, and ``u`` the frequency over the top one, a line of delay ``T`` and impedance
``Z`` has the series impedance and the shunt admittance

.. math::

    Z \, z, \quad z = s T + 2 k \sqrt{2 i u + w}; \qquad
    y / Z, \quad y = s \left(T + \frac{4 d}{\pi^2 x_{top}} D(u)\right).

``k`` and ``d`` are the nepers that its conductors and its dielectric lose at the top frequency.
Below the corner ``w`` the conductors' loss levels off, to their resistance at DC.
``D = ln((w_2 + i u) / (w_1 + i u)) - ln(w_2 / u_0)`` is the wideband Debye model (see
`cable.laminate`), and is zero near ``u_0``. So ``T`` is the phase delay there, less what the
conductors add. The chain matrix has ``gamma = sqrt(z y)`` and ``Z_c = Z z / gamma``:

.. math::

    \begin{pmatrix} \cosh \gamma & Z_c \sinh \gamma \\
    \sinh \gamma / Z_c & \cosh \gamma \end{pmatrix}.

A lead is such a line with no dielectric loss, a launch is a shunt capacitance, and a DC block a
series one. A pad is matched. The chain matrices are multiplied, and turned into S-parameters.
"""

from typing import NamedTuple

import numpy as np

from ..sweep import LOBE

# The corners ``w_1`` and ``w_2`` of the dielectric's relaxations. A convention: far from the band.
_RELAXATIONS = (1e-6, 1e3)
# ``u_0``. A convention: about where a pulse through a lossy line has its weight.
_QUOTED_AT = 0.3
# The model is evaluated no nearer to DC than this share of the top frequency, where a line's
# impedance is infinite. Derived: the S-parameters are then within rounding of their limit.
_LOWEST_FREQUENCY = 1e-15
# No line loses more than so many nepers. Derived: nothing passes by then, and a chain of three
# stays finite, however far above its band a fit is evaluated.
_MOST_NEPERS = 100.0
# No line is shorter than this many cells, which keeps its impedance finite. A convention.
SHORTEST = 0.01
# A test lead is within this share of the ports' impedance. A convention.
MATCHED = 0.1


class Line(NamedTuple):
    """The unknowns, in cells and nepers. Each may be an array, with a value a candidate."""

    delay: float = SHORTEST  # one way, with the leads
    impedance: float = 0.0  # the logarithm of ``Z``
    skin: float = 0.0  # ``k``
    dielectric: float = 0.0  # ``d``
    corner: float = 0.0  # ``w``
    flatness: float = 0.0  # one if ``Z_c`` is ``Z`` at all frequencies, as in an ideal model
    end: float = 1.0  # the far end's reflection against ``Z``; or the polarity of a through
    near_lead: float = 0.0
    far_lead: float = 0.0
    lead_impedance: float = 0.0  # a logarithm too
    lead_skin: float = 0.0  # for each cell of lead
    lead_corner: float = 0.0
    near_launch: float = 0.0  # its susceptance at the top frequency
    far_launch: float = 0.0
    near_pad: float = 0.0
    far_pad: float = 0.0
    near_block: float = 0.0  # its reactance at the top frequency
    far_block: float = 0.0
    phase: float = 0.0  # a constant lag of the wave that has run the line's length
    boost: float = 0.0  # a gain of that wave in ``sqrt(u)``, with no phase
    far_reference: float = 1.0  # the impedance of the second port

    @property
    def own_delay(self) -> float:
        """That of the line without its leads."""
        return np.maximum(self.delay - self.near_lead - self.far_lead, SHORTEST)

    @property
    def starts_with_other_cable(self) -> bool:
        """Whether what stands as the near lead is too mismatched, and too long, to be one."""
        return (abs(self.lead_impedance) > MATCHED) & (self.near_lead > LOBE / 2)


class _Chain(NamedTuple):
    """The four entries of a chain matrix."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray

    @classmethod
    def of_line(cls, impedance: np.ndarray, exponent: np.ndarray) -> "_Chain":
        too_much = np.maximum(exponent.real - _MOST_NEPERS, 0)
        growing = np.exp(exponent - too_much)
        cosh = 0.5 * (growing + 1 / growing)
        sinh = growing - cosh
        return cls(cosh, impedance * sinh, sinh / impedance, cosh)

    def then(self, other: "_Chain") -> "_Chain":
        return _Chain(
            self.a * other.a + self.b * other.c,
            self.a * other.b + self.b * other.d,
            self.c * other.a + self.d * other.c,
            self.c * other.b + self.d * other.d,
        )

    def between(self, series: np.ndarray, shunt: np.ndarray) -> "_Chain":
        """With an impedance in `series` before it, and an admittance in `shunt` after it."""
        a = self.a + self.b * shunt
        c = self.c + self.d * shunt
        return _Chain(a + series * c, self.b + series * self.d, c, self.d)

    def reversed(self) -> "_Chain":
        return _Chain(self.d, self.b, self.c, self.a)


class Frequencies:
    """The points `x`, of shape (points,), with what depends on them alone.

    Losses, launches and blocks are quoted at the frequency `top`.
    """

    def __init__(self, x: np.ndarray, top: float) -> None:
        self.u = np.maximum(x / top, _LOWEST_FREQUENCY)
        self.s = 1j * np.pi * top * self.u
        lowest, highest = _RELAXATIONS
        debye = np.log((highest + 1j * self.u) / (lowest + 1j * self.u))
        self._dispersion = 4 / (np.pi**2 * top) * (debye - np.log(highest / _QUOTED_AT))

    def propagation(
        self, delay: float, skin: float, dielectric: float, corner: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """``Z_c / Z`` and ``gamma``."""
        metal = 2 * skin * np.sqrt(2j * self.u + corner)
        inductance = delay + metal / self.s
        capacitance = delay + dielectric * self._dispersion
        slowness = np.sqrt(inductance * capacitance)
        return inductance / slowness, self.s * slowness

    def own_propagation(self, line: Line) -> tuple[np.ndarray, np.ndarray]:
        """The same for a `line` without its leads."""
        return self.propagation(line.own_delay, line.skin, line.dielectric, line.corner)

    def lead_propagation(self, line: Line) -> tuple[np.ndarray, np.ndarray]:
        """The same for each cell of its leads."""
        return self.propagation(1.0, line.lead_skin, 0.0, line.lead_corner)


def response(line: Line, at: Frequencies, through: bool) -> list[np.ndarray]:
    """S21, S11 and S22 of a `line` that is measured `through`; or else S11 alone.

    Each has the shape that the unknowns and the frequencies broadcast to.
    """
    ways = 1 if through else 2
    rise, exponent = at.own_propagation(line)
    exponent = exponent + (1j * line.phase - line.boost * np.sqrt(at.u)) / ways
    impedance = np.exp(line.impedance)
    own = _Chain.of_line(impedance * (rise + line.flatness * (1 - rise)), exponent)

    lead_rise, per_cell = at.lead_propagation(line)
    lead_impedance = np.exp(line.lead_impedance) * lead_rise

    def entrance(lead: float, block: float, launch: float) -> _Chain:
        chain = _Chain.of_line(lead_impedance, lead * per_cell)
        return chain.between(block * (-1j / at.u), launch * (1j * at.u))

    chain = entrance(line.near_lead, line.near_block, line.near_launch).then(own)
    near_pad = np.exp(-line.near_pad)
    if not through:
        end_volts = impedance * (1 + line.end)
        end_amperes = 1 - line.end
        volts = chain.a * end_volts + chain.b * end_amperes
        amperes = chain.c * end_volts + chain.d * end_amperes
        return [near_pad**2 * (volts - amperes) / (volts + amperes)]

    root = np.sqrt(line.far_reference)
    chain = _Chain(chain.a * root, chain.b / root, chain.c * root, chain.d / root)
    a, b, c, d = chain.then(entrance(line.far_lead, line.far_block, line.far_launch).reversed())
    far_pad = np.exp(-line.far_pad)
    over_total = 1 / (a + b + c + d)
    transmission = 2 * line.end * near_pad * far_pad * over_total
    near_reflection = near_pad**2 * (a + b - c - d) * over_total
    far_reflection = far_pad**2 * (d + b - c - a) * over_total
    return [transmission, near_reflection, far_reflection]
