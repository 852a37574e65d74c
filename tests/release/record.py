"""Record what a release offers and what its users store, for the tests beside this file.

    PYTHONPATH=<a checkout of the release> python tests/release/record.py <folder>

Run it on the lowest versions that pyproject.toml allows, since pickles only open forwards.
"""

import contextlib
import inspect
import io
import json
import os
import pickle
import runpy
import sys
import warnings
from pathlib import Path

import numpy as np

import skdelay
from skdelay import datasets
from skdelay._command.arguments import parser_for
from skdelay._command.questions import SUMMARIES


def signature(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def interface():
    """Each public name, with its arguments if it can be called."""
    things = {name: getattr(skdelay, name) for name in skdelay.__all__}
    things |= {f"datasets.{name}": getattr(datasets, name) for name in datasets.__all__}
    for name, thing in list(things.items()):
        for kind in thing.__mro__[::-1] if inspect.isclass(thing) else ():
            if kind.__module__.startswith("skdelay"):
                members = [member for member in vars(kind) if not member.startswith("_")]
                things |= {f"{name}.{member}": getattr(thing, member) for member in members}
    return {name: signature(thing) if callable(thing) else None for name, thing in things.items()}


def command(*arguments):
    sys.argv = ["skdelay", *arguments]
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        runpy.run_module("skdelay", run_name="__main__")
    return out.getvalue()


def options():
    """Each subcommand's, after its name."""
    return [
        f"{name} {flag}"
        for name in SUMMARIES
        for action in parser_for(name)._actions
        for flag in action.option_strings
    ]


def objects(line):
    (f, h, _), long = datasets.four_pole(60), skdelay.read_touchstone("long.s2p")
    fitted = skdelay.DelayEstimator().fit(line)
    used = skdelay.DelayEstimator(tolerance=0.03).fit(line)
    used.predict(line)
    printed = skdelay.CausalFourierContinuation(M=40, b=4, xi=1e-9, basis="paper").fit(f, h)
    report = skdelay.check_causality(skdelay.remove_delay(line, 0.15e-9))
    model = skdelay.DelayedRationalModel(target_error=0.005).fit(line)
    return {
        "delay": fitted,
        "delay_with_model": used,
        "delay_of_paper": skdelay.DelayEstimator(method="extrapolate").fit(f, h),
        "continuation": skdelay.CausalFourierContinuation().fit(line),
        "each": skdelay.NetworkEstimator(skdelay.DelayEstimator(), entries=["S21"]).fit(line),
        "features": skdelay.DelayFeatures(entries=["S21"]).fit([line]),
        "modes": skdelay.MixedMode([(1, 3), (2, 4)]),
        "band": skdelay.FrequencyBand(1e9, 5e9),
        "folds": skdelay.InterleavedKFold(4),
        "report": report,
        "study": skdelay.resolution_study(datasets.transmission_line, M=[500, 600]),
        "bound": printed.error_bound(1e-6),
        "display": skdelay.CausalityDisplay(report),
        "edge": skdelay.DelayEstimator(method="edge").fit(line),
        "model": model,
        "model_display": skdelay.ModelDisplay(model, line),
        "arrivals_display": skdelay.ArrivalsDisplay(skdelay.find_arrivals(f, h), f, h),
        "quality": skdelay.check_quality(skdelay.remove_delay(line, 0.15e-9), ieee370=True),
        "cable": skdelay.measure_cable(line, velocity_factor=0.7),
        "waveform_display": skdelay.TimeResponseDisplay(skdelay.time_response(line, entries="S21")),
        "lines_display": skdelay.LineComparisonDisplay(
            skdelay.compare_lines(line, long, length=0.02)
        ),
        "group_delay_display": skdelay.GroupDelayDisplay(skdelay.group_delay(line, entries="S21")),
        "comparison_display": skdelay.DelayComparisonDisplay(
            skdelay.compare_delays(line, long), line, long
        ),
        "continuation_delay": skdelay.DelayEstimator(method="continuation").fit(line),
        "delay_with_series": skdelay.DelayEstimator(M=200, b=4, xi=1e-4).fit(line),
    }


def record(folder):
    os.chdir(folder)
    datasets.line(0.1e-9, n=60, noise=1e-4).write_touchstone("line.s2p")
    datasets.line(0.2e-9, n=60, noise=1e-4).write_touchstone("long.s2p")
    datasets.differential_pair(0.1e-9, n=24, skew=5e-12).write_touchstone("pair.s4p")
    line = skdelay.read_touchstone("line.s2p")
    stored, values = objects(line), {}
    for name, thing in stored.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(thing))
    for name in ("delay", "delay_with_model", "delay_with_series", "continuation", "model"):
        values[f"{name}.predict"] = stored[name].predict(line)
    values["each.predict"] = stored["each"].predict(line).s
    for name, thing in stored.items():
        for attribute, value in vars(thing).items():
            if not attribute.startswith("_") and np.asarray(value, object).size:
                with contextlib.suppress(TypeError, ValueError):
                    values[f"{name}.{attribute}"] = np.asarray(value, complex)

    command("convert", "pair.s4p", "--pairs", "1,3:2,4", "--causal", "-o", "causal.s4p")
    command("convert", "line.s2p", "--remove-delay", "-o", "moved.s2p")
    command("convert", "line.s2p", "--move-planes", "-o", "extended.ts")
    command("convert", "line.s2p", "--resample", "-o", "resampled.s2p")
    stored["model"].write_spice("model.sp")
    described = line.copy()
    described.renormalize(55 - 23j)
    with warnings.catch_warnings(action="ignore"):  # that the file is renormalised
        skdelay.write_touchstone(described, "complex.s2p")
    for name in ("causal.s4p", "moved.s2p", "extended.ts", "resampled.s2p", "complex.s2p"):
        values[name] = skdelay.read_touchstone(name).s
    np.savez_compressed("values.npz", **values)

    offered = {
        "names": interface(),
        "homes": {
            name: getattr(getattr(skdelay, name), "__module__", "") for name in skdelay.__all__
        },
        "options": options(),
    }
    Path("interface.json").write_text(json.dumps(offered) + "\n")


if __name__ == "__main__":
    record(sys.argv[1])
