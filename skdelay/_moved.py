"""Old homes of public names. A pickle names the module of its class, so these stay importable."""

import sys
from types import ModuleType
from typing import Any

_OLD_MODULES = (
    "_estimators.causality",
    "_network.entrywise",
    "_network.features",
    "_network.lines",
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
