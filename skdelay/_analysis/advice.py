"""One sentence on what to do about each cause of a violation."""

import numpy as np

from .._data.data import Data
from .._data.units import FREQUENCY, TIME, show
from .._numerics.causality import causes
from .._numerics.causality.glitches import BAD_POINT, Glitch
from .._numerics.causality.verdict import INCONCLUSIVE

CONJUGATE = (
    "{} runs backwards in time, as in data written for exp(-jwt): take the complex conjugate of "
    "every entry."
)


def _bad_points(f: np.ndarray, points: tuple[int, ...]) -> str:
    named = [show(f[k], FREQUENCY, 6) if f[k] else "DC" for k in points]
    those = "those points" if len(named) > 1 else "that point"
    return f"The data is wrong at {' and '.join(named)}: drop {those}, or measure again."


def about_glitch(data: Data, entry: int, glitch: Glitch) -> str:
    """What is wrong with `entry` at one frequency, and what to do."""
    if glitch.name == BAD_POINT:
        return _bad_points(data.frequency, glitch.points)
    decibels, degrees = 20 * np.log10(abs(glitch.factor)), np.angle(glitch.factor, deg=True)
    return (
        f"{data.labels[entry]} jumps by {decibels:z.1f} dB and {degrees:z.0f} degrees at "
        f"{show(data.frequency[glitch.points[0]], FREQUENCY)}, as where a receiver changes band: "
        "calibrate again, or use one side of that frequency."
    )


def _planes(data: Data, cause: causes.Cause) -> str:
    moved = np.flatnonzero(cause.delays)
    if not data.port_count:
        seconds = show(-2 * cause.delays[moved[0]] * data.sweep.cell, TIME, 3)
        return f"The response starts {seconds} before zero: put that much delay back."
    ports = " and ".join(
        f"port {data.ports[k]} is {show(-cause.delays[k] * data.sweep.cell, TIME, 3)}"
        for k in moved
    )
    return (
        f"The reference plane of {ports} too far in: move it back with "
        "remove_delay(network, port_delays(network)), or --write-port-extended."
    )


def advise(
    data: Data, cause: causes.Cause, verdict: str, path: str, reason: str, below: float
) -> str:
    """`path` and `reason` are those of the worst entry; the data passes up to `below` hertz."""
    f = data.frequency
    usable = (
        f"use the band below {show(below, FREQUENCY, 3)}, or " if below > f[len(f) // 20] else ""
    )
    match cause.name:
        case causes.PLANE:
            return _planes(data, cause)
        case causes.CONVENTION:
            return CONJUGATE.format(path)
        case causes.BAD_POINT:
            return _bad_points(f, cause.points)
        case causes.INTERPOLATION:
            step = show(cause.figure * (f[1] - f[0]), FREQUENCY, 3)
            return (
                f"The data was interpolated from steps of about {step}: go back to the original "
                "points, or sweep more finely."
            )
        case causes.NO_DISPERSION:
            return (
                f"{path} loses {cause.figure:.1f} dB without the dispersion that goes with it: "
                "simulate again with a causal dielectric, such as a wideband Debye model."
            )
        case causes.CALIBRATION:
            return (
                "The violation is broad and small, as a calibration leaves: accept it if its "
                f"impact is small enough, or {usable}calibrate again."
            )
    if verdict == INCONCLUSIVE:
        return (
            f"The sweep cannot decide {path} ({reason}): sweep with finer steps or less noise, or "
            "give the range of the delays."
        )
    if cause.name:
        return f"No usual fault explains the violation in {path}: {usable}check how it was made."
    return ""
