"""pandas, imported on first use: the command's table of delays takes less time than that."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("_"):  # as tools that look through every module ask
        raise AttributeError(name)
    import pandas

    return getattr(pandas, name)
