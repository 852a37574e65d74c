"""A delayed rational model as a SPICE subcircuit of plain elements.

Each port is its impedance beside a current of twice the outgoing wave over it, so the incident wave
is the pin's voltage less the outgoing one. Each delay of an incident wave is one matched line. Each
outgoing wave is the voltage across a chain of cells, one for each real pole or pair, into which the
delayed waves drive currents. So the states do not multiply with the delays. Each resistance is a
source that its own voltage controls, because a resistor would make noise that the part does not.
There is no inductor, because LTspice adds loss to each.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from .. import __version__
from .._analysis.macromodel import Macromodel
from .._catalogue.units import TIME, show, show_band
from .._data.checks import check_choice
from .._prepared.references import fixed_and_real
from .comments import one_line

# The trapezoidal rule errs by 0.2 % of a wave that has this many steps a cycle.
_STEPS_A_CYCLE = 40
_PINS_A_LINE = 16
# SPICE 3 sets a breakpoint wherever the slope of a line's wave changes by this many times itself,
# and between coupled lines those multiply without end. No slope changes by more than twice itself.
# Other simulators refuse that parameter or do not know it.
_DIALECTS = {"ngspice": " REL=10", "portable": ""}
# Names that a simulator takes for node 0.
RESERVED = ("gnd", "ground")
# The node that holds a wave's DC follows it with this many times the model's longest delay.
_HOLDING = 1e6
# Ohms from each inner node to ground, for a simulator that takes a controlled source as open. The
# cells have about one ohm, so this changes the model by under 1e-9 and adds no noise to speak of.
_LEAK = 1e12


def real_impedances(z0: np.ndarray | None, modes: Sequence[str]) -> np.ndarray:
    """Each port's one real impedance, or the reason why there can be no netlist."""
    if z0 is None:
        raise ValueError(
            "A netlist needs a whole network: fit a Network, or y of shape (n, ports, ports)"
        )
    if set(modes) != {"S"}:
        raise ValueError(
            "The ports of this model are modes, and the pins of a netlist are terminals: fit the "
            "single-ended network, before to_mixed_mode"
        )
    if not (fixed_and_real(z0) and (z0[0].real > 0).all()):
        raise ValueError(
            "A netlist needs one real impedance a port, and these are complex or vary with "
            "frequency: call network.renormalize(50) and fit again"
        )
    return z0[0].real


def largest_step(fitted: Macromodel) -> float:
    """Seconds. With a longer time step a simulator gives a wrong answer, and no message."""
    return float(min([1 / (_STEPS_A_CYCLE * fitted.band[1]), *fitted.delays]))


def _resistance(name: str, plus: str, minus: str, ohms: float) -> str:
    return f"GR{name} {plus} {minus} {plus} {minus} {1 / ohms:.15e}"


def _outgoing(
    fitted: Macromodel, port: int, z0: np.ndarray, waves: list[str], ground: str
) -> Iterator[str]:
    """The chain of cells for one port. `waves` names the node that drives each branch."""
    model = fitted.model
    name = port + 1
    to, source = np.divmod(model.entries, model.ports)
    scales = np.where(to == port, np.sqrt(z0[port] / z0[source]), 0)
    residues = model.residues * scales[:, None]
    rates = model.poles.rates
    pairs = model.poles.pairs
    below = ground
    for n, pole in enumerate([np.inf, *rates, *pairs]):
        k = n + max(n - len(rates) - 1, 0)
        size = abs(pole)
        damping = -2 * pole.real / size if n > len(rates) else 0.0
        terms = 2 if damping else 1
        if not residues[:, k : k + terms].any():
            continue
        cell = f"{name}_{n}"
        above = f"x{name}_{n}"
        state = f"y{name}_{n}"
        drives = [(k, f"{below} {above}", damping or 1.0)]
        if n:
            yield f"C{cell} {above} {below} {fitted.cell / size:.15e}"
        if damping:  # a gyrator and a capacitor stand for a lossy inductor
            yield f"CY{cell} {state} {ground} {fitted.cell / size:.15e}"
            yield f"GX{cell} {above} {below} {state} {ground} 1"
            yield f"GY{cell} {ground} {state} {above} {below} 1"
            drives.append((k + 1, f"{state} {ground}", damping))
            yield _resistance(cell, state, ground, 1 / damping)
        else:
            yield _resistance(cell, above, below, 1)
        for k, ends, gain in drives:
            for branch in np.flatnonzero(residues[:, k]):
                siemens = gain * residues[branch, k]
                yield f"G{name}_{k}_{branch} {ends} {waves[branch]} {ground} {siemens:.15e}"
        below = above
    yield _resistance(f"p{name}", f"p{name}", ground, z0[port])
    yield f"GB{name} {ground} p{name} {below} {ground} {2 / z0[port]:.15e}"
    yield f"EA{name} a{name} {ground} p{name} {below} 1"


def _rest(source: int, ground: str, seconds: float) -> Iterator[str]:
    """A node that holds an incident wave's value at DC, and follows it over so many `seconds`.

    The lines stand on it and carry only the change, because gnucap's pass nothing at DC.
    """
    yield f"GS{source} {ground} s{source} a{source} s{source} 1"
    yield f"CS{source} s{source} {ground} {seconds:.3e}"
    yield f"ES{source} r{source} {ground} s{source} {ground} 1"


def _leaks(elements: list[str], ground: str) -> Iterator[str]:
    """A resistor to ground from each node that only capacitors and controlled currents reach."""
    words = [line.split() for line in elements]
    nodes = {node for each in words for node in each[1:3]}
    held = {each[1] for each in words if each[0][0] == "E"} | {ground}
    return (f"RL{node} {node} {ground} {_LEAK:g}" for node in sorted(nodes - held))


def _elements(fitted: Macromodel, z0: np.ndarray, ground: str, setting: str) -> Iterator[str]:
    model = fitted.model
    lines: dict[tuple[int, float], str] = {}
    waves = []
    sources = (model.entries % model.ports + 1).tolist()
    for source, delay in zip(sources, model.delays.tolist(), strict=True):
        if delay and (source, delay) not in lines:
            node = lines[source, delay] = f"d{len(lines) + 1}"
            ends = f"a{source} r{source} {node} r{source}"
            yield f"T{node} {ends} Z0=50 TD={delay * fitted.cell:.15e}{setting}"
            yield _resistance(node, node, f"r{source}", 50)
        waves.append(lines.get((source, delay), f"a{source}"))
    for source in sorted({source for source, _ in lines}):
        yield from _rest(source, ground, max(_HOLDING * fitted.delays.max(), 1.0))
    for port in range(model.ports):
        yield from _outgoing(fitted, port, z0, waves, ground)


def netlist(
    fitted: Macromodel,
    z0: np.ndarray,
    name: str,
    about: str = "",
    port_names: Sequence[str] = (),
    reference_pin: bool = False,
    dialect: str = "ngspice",
) -> str:
    """The subcircuit called `name`, for ports of the real impedances `z0`."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise ValueError(
            f"name must be a letter, then up to 63 letters, digits or '_'; got {name!r}"
        )
    if name.lower() in RESERVED:
        raise ValueError(f"a simulator takes the name {name!r} for node 0; give another")
    check_choice("dialect", dialect, _DIALECTS)
    ground = "ref" if reference_pin else "0"
    elements = list(_elements(fitted, z0, ground, _DIALECTS[dialect]))
    names = [f" ({name})" for name in port_names] or [""] * len(z0)
    passivity = "passive" if fitted.gain <= 1 else "not passive"
    header = [
        f"{name}: a delayed rational model{f' of {about}' if about else ''}, "
        f"made by skdelay {__version__}",
        f"{len(z0)} ports, each a pin against {'the last pin' if reference_pin else 'node 0'}:",
        *(f"  p{k + 1}: {z:.6g} ohms{names[k]}" for k, z in enumerate(z0)),
        f"Band: {show_band(*fitted.band)}",
        f"Rms error: {fitted.error:.3g}",
        *(part[0].upper() + part[1:] for part in fitted.doubts.split("; ") if part),
        *filter(None, [fitted.at_dc]),
        f"Largest singular value: {fitted.gain:.6f} ({passivity})",
        f"Largest time step: {show(largest_step(fitted), TIME, 3)}. "
        "A longer one gives wrong results without a message.",
    ]
    pins = [f"p{k + 1}" for k in range(len(z0))]
    if reference_pin:
        pins.append("ref")
    rows = (" ".join(pins[k : k + _PINS_A_LINE]) for k in range(0, len(pins), _PINS_A_LINE))
    # Only plain characters, which no simulator takes for a command or for the end of a comment.
    strange = re.compile(r"[^\w .,:()/+=-]", re.ASCII)
    lines = ["* " + strange.sub("?", one_line(line)) for line in header]
    lines += [
        f".SUBCKT {name} " + "\n+ ".join(rows),
        *elements,
        *(_leaks(elements, ground) if dialect == "portable" else ()),
        f".ENDS {name}",
    ]
    return "\n".join(lines) + "\n"
