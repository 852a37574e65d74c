"""What a pickle from an earlier release needs: the old homes of classes, and what it predates."""

import sys
from math import nan
from types import ModuleType
from typing import Any

# A pickle names the module of its class.
_OLD_MODULES = (
    "_estimators.causality",
    "_network.entrywise",
    "_network.features",
    "_network.lines",
    "_network.planes",
    "_network.repair",
    "_network.resampling",
    "_network.skew",
    "_network.touchstone",
    "_network.transformers",
    "_numerics.error_bound",
    "_present",
    "_present.displays",
)


def _public(name: str) -> Any:
    package = sys.modules[__package__]
    if name not in package.__all__:
        raise AttributeError(name)
    return getattr(package, name)


def keep_importable() -> None:
    """Stand in for each old module with one that gives today's public names."""
    for old in _OLD_MODULES:
        module = ModuleType(f"{__package__}.{old}")
        vars(module).update(__getattr__=_public, __path__=[])
        sys.modules[module.__name__] = module


def _delay_estimator(state: dict[str, Any]) -> dict[str, Any]:
    """Before release 0.6 the method used was always the one asked for."""
    if "delay_" not in state:
        return {"rise_time": "auto"} | state
    import numpy as np

    lacking = {
        "rise_time": "auto",
        "rise_time_": nan,
        "method_": state["method"],
        "_delays": np.ravel(state["delay_"]).copy(),
        "_reading": {},
        "_strongest": np.full(len(state["_labels"]), nan),
        "_waves": "power",
        "_z0": None,
    }
    model = {"delay": np.nan_to_num(state["delay_"])} | state["_model"]
    return lacking | state | {"_model": model}


def _causality_report(state: dict[str, Any]) -> dict[str, Any]:
    if "impact" in state:
        return state
    return state | {
        "_table": state["_table"].assign(impact=nan),
        "cause": "unknown" if state["verdict"] == "non-causal" else "",
        "time": state["frequency"][:0],
        "voltage": state["residual"][:0],
    }


def _rational_model(state: dict[str, Any]) -> dict[str, Any]:
    """Release 0.2 fitted for `target_error` alone."""
    fitted = {"_fitted": {"table": {}, "at_dc": ""} | state["_fitted"]} if "poles_" in state else {}
    return {"relative_error": None, "_references": None} | state | fitted


# A field of a dataclass that has a plain default needs nothing here.
_UPGRADES: dict[str, Any] = {
    "DelayEstimator": _delay_estimator,
    "DelayedRationalModel": _rational_model,
    "CausalityReport": _causality_report,
    "CausalFourierContinuation": {"_doubt": 0.0}.__or__,
}


class Migrated:
    """The first base of a public class whose older pickles lack something."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        names = (kind.__name__ for kind in type(self).__mro__)
        state = next(filter(None, map(_UPGRADES.get, names)))(state)
        getattr(super(), "__setstate__", vars(self).update)(state)
