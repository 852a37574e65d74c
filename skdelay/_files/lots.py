"""A swept file is a lot: a network for each value of its variables."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

from .assemble import Parsed
from .comments import one_line

# A name has room for this many characters of each variable, and of its value.
_LONGEST = 40
_MOST_VARIABLES = 16
_MOST_LISTED = 8


class Member(NamedTuple):
    """The variables of one network, and the way to get it."""

    variables: dict[str, str]
    parse: Callable[[], Parsed]


def variable(text: str) -> dict[str, str]:
    """From a statement such as ``length(real) = 2``."""
    name, _, value = text.partition("=")
    return {re.sub(r"\(\w*\)$", "", name.strip()): value.strip()}


def _short(value: Any) -> str:
    text = one_line(str(value)[:_LONGEST])
    try:
        return f"{float(text):.12g}"
    except ValueError:
        return text


def by_name(members: list[Member]) -> dict[str, Member]:
    """Each under the variables that tell it from the others; the only one under no name."""
    if len(members) == 1:
        return {"": members[0]}
    values: dict[str, set[str]] = {}
    for member in members:
        for name, value in member.variables.items():
            values.setdefault(name, set()).add(value)
    swept = {name for name, own in values.items() if len(own) > 1}
    differing = (
        [item for item in member.variables.items() if item[0] in swept] for member in members
    )
    listed = ([f"{_short(name)}={_short(value)}" for name, value in own] for own in differing)
    names = [", ".join(each[:_MOST_VARIABLES]) for each in listed]
    counts = Counter(names)
    named = {}
    for k, name in enumerate(names):
        unique = name if name and counts[name] == 1 else f"{name} #{k}".strip()
        named[unique] = members[k]
    return named


def _settings(variables: Mapping) -> set[tuple[str, str]]:
    """Names and values, in the form in which they are compared."""
    return {(_short(name).lower(), _short(value)) for name, value in variables.items()}


def selected(named: dict[str, Member], select: Any) -> str:
    """The name of the network that `select` picks: by its place, its name or its variables."""
    names = list(named)
    if select is None and len(names) == 1:
        return names[0]
    if isinstance(select, Integral) and not isinstance(select, bool):
        fitting = names[int(select) :][:1] if -len(names) <= int(select) else []
    elif isinstance(select, str) and select in named:
        fitting = [select]
    elif select is None:
        fitting = names
    else:
        if isinstance(select, str):
            select = {k: v for part in select.split(",") for k, v in variable(part).items()}
        if not isinstance(select, Mapping):
            raise ValueError(f"select must be a place from 0, a name or a dict; got {select!r:.40}")
        wanted = _settings(select)
        fitting = [name for name in names if wanted <= _settings(named[name].variables)]
    if len(fitting) == 1:
        return fitting[0]
    choices = fitting or names
    listed = "; ".join(choices[:_MOST_LISTED])
    if len(choices) > _MOST_LISTED:
        listed += "; ..."
    if len(names) == 1:
        raise ValueError(f"it holds one network, and select={select!r:.40} does not pick it")
    none = f"select={select!r:.40} picks none of its networks"
    start = "it holds several networks" if fitting else none
    raise ValueError(f"{start} ({listed}); pick one with select=, like select={choices[0]!r}")
