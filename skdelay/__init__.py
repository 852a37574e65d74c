"""When does each path of a network start to respond, and is the data causal?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names are imported on first use, so that `skdelay --help` does not wait for scikit-learn.
_HOMES = {
    "_estimators.causality": ("CausalityReport", "check_causality"),
    "_estimators.continuation": ("CausalFourierContinuation",),
    "_estimators.delay": ("DelayEstimator",),
    "_estimators.model_selection": ("InterleavedKFold", "delay_scorer"),
    "_estimators.study": ("ResolutionStudy", "resolution_study"),
    "_network.entrywise": ("NetworkEstimator",),
    "_network.features": ("DelayFeatures",),
    "_network.modes": ("to_mixed_mode",),
    "_network.repair": ("enforce_causality", "remove_delay"),
    "_network.skew": ("skew",),
    "_network.touchstone": ("read_touchstone",),
    "_network.transformers": ("FrequencyBand", "MixedMode"),
    "_numerics.error_bound": ("ErrorBound",),
    "_present.displays": (
        "CausalityDisplay",
        "ConvergenceDisplay",
        "DelayMatrixDisplay",
        "ErrorCurveDisplay",
        "ImpulseResponseDisplay",
    ),
}

if TYPE_CHECKING:
    from . import datasets
    from ._estimators.causality import CausalityReport, check_causality
    from ._estimators.continuation import CausalFourierContinuation
    from ._estimators.delay import DelayEstimator
    from ._estimators.model_selection import InterleavedKFold, delay_scorer
    from ._estimators.study import ResolutionStudy, resolution_study
    from ._network.entrywise import NetworkEstimator
    from ._network.features import DelayFeatures
    from ._network.modes import to_mixed_mode
    from ._network.repair import enforce_causality, remove_delay
    from ._network.skew import skew
    from ._network.touchstone import read_touchstone
    from ._network.transformers import FrequencyBand, MixedMode
    from ._numerics.error_bound import ErrorBound
    from ._present.displays import (
        CausalityDisplay,
        ConvergenceDisplay,
        DelayMatrixDisplay,
        ErrorCurveDisplay,
        ImpulseResponseDisplay,
    )

__all__ = [
    "CausalFourierContinuation",
    "CausalityDisplay",
    "CausalityReport",
    "ConvergenceDisplay",
    "DelayEstimator",
    "DelayFeatures",
    "DelayMatrixDisplay",
    "ErrorBound",
    "ErrorCurveDisplay",
    "FrequencyBand",
    "ImpulseResponseDisplay",
    "InterleavedKFold",
    "MixedMode",
    "NetworkEstimator",
    "ResolutionStudy",
    "check_causality",
    "datasets",
    "delay_scorer",
    "enforce_causality",
    "read_touchstone",
    "remove_delay",
    "resolution_study",
    "skew",
    "to_mixed_mode",
]


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module(".datasets", __name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
