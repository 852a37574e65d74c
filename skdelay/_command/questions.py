"""The subcommands: a table of options over the one command."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

_FILES = "band range trace z0 force"
_TABLE = f"limit format output report pairs {_FILES} jobs"
_CONVERSIONS = {
    "resample": "write_resampled",
    "causal": "write_causal",
    "move_planes": "write_port_extended",
    "remove_delay": "write_delay_removed",
}


class Question(NamedTuple):
    """`settle` turns its options into those of the command, and returns any fault in them."""

    summary: str
    example: str
    options: str
    settle: Callable[[Namespace], str | None]
    usage: str = "FILE..."


def _sets(**settings: Any) -> Callable[[Namespace], None]:
    return lambda options: vars(options).update(settings)


def _against_first(name: str, words: str) -> Callable[[Namespace], str]:
    """The first file is the one that the others are set against."""

    def settle(options: Namespace) -> str:
        if len(options.files) < 2:
            return f"give {words}"
        vars(options).update({name: options.files.pop(0), "delays": False})
        return ""

    return settle


def _response(options: Namespace) -> None:
    vars(options).update(waveform=options.waveform or "step", delays=False)


def _spice(options: Namespace) -> None:
    vars(options).update(write_spice=options.out, delays=False)


def _convert(options: Namespace) -> str:
    options.resample |= bool(options.grid)
    chosen = [writer for name, writer in _CONVERSIONS.items() if getattr(options, name)]
    vars(options).update({(chosen or ["write_as_read"])[0]: options.out, "delays": False})
    return "give one change at a time" * (len(chosen) > 1)


QUESTIONS = {
    "delay": Question(
        "when each path starts to respond, its arrivals, and skew",
        "cable.s4p --pairs 1,3:2,4 --skew --limit edge_skew=-5ps:5ps",
        "entries method skew arrivals port_delays tolerance rise_time velocity_factor "
        f"{_TABLE} demo",
        _sets(),
    ),
    "group-delay": Question(
        "delay, loss and skew against frequency",
        "channel.s4p --pairs 1,3:2,4 --at 13.28GHz --limit loss_db=:20dB",
        f"at entries {_TABLE} demo",
        _sets(group_delay=True, delays=False),
    ),
    "compare": Question(
        "each file's change of delay from a reference",
        "golden.s2p lot/*.s2p --entries S21 --limit difference=-2ps:2ps",
        f"entries {_TABLE}",
        _against_first("reference", "the reference, and then the files to compare with it"),
        "REFERENCE FILE...",
    ),
    "check": Question(
        "a grade for each file, and the causality test",
        "lot/*.s2p --report lot.html",
        "passive reciprocal causality against max_impact causality_tolerance rise_time entries "
        f"{_TABLE} demo",
        _sets(check=True),
    ),
    "cable": Question(
        "a cable's length or velocity factor, far end and impedance",
        "open.s1p --velocity-factor 0.66 --limit impedance=72:78",
        f"velocity_factor length entries {_TABLE} demo",
        _sets(cable=True, delays=False),
    ),
    "lines": Question(
        "the delay, loss and material of the difference of two lines",
        "short.s2p long.s2p --length 100mm",
        f"length at {_TABLE}",
        _against_first("minus", "the short line, and then the long one"),
        "SHORT LONG",
    ),
    "tdr": Question(
        "the impedance trace",
        "board.s2p --times 0.3ns:1ns --limit impedance=45:55",
        f"entries rise_time times velocity_factor {_TABLE} demo",
        _sets(waveform="impedance", delays=False),
    ),
    "response": Question(
        "the response to a step, an impulse or a pulse",
        "channel.s2p --kind pulse --width 40ps --format csv",
        f"kind width entries rise_time times velocity_factor {_TABLE} demo",
        _response,
    ),
    "spice": Question(
        "a passive SPICE model with delays",
        "cable.s4p --band :15GHz -o cable.sp",
        f"out target_error relative_error passive reference_pin dialect pairs {_FILES} jobs demo",
        _spice,
        "FILE -o OUT",
    ),
    "convert": Question(
        "Touchstone: as read, resampled, made causal, or with planes moved",
        "bench.csv --grid 0:20GHz:10MHz -o even.s2p",
        f"out grid {' '.join(_CONVERSIONS)} causality_tolerance entries pairs {_FILES} jobs demo",
        _convert,
        "FILE -o OUT",
    ),
}
