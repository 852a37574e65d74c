"""What tools put in Touchstone comments for want of a keyword: names, modes, wave definitions."""

import re

_PORT_NAME = re.compile(r"\s*Port ?[ \[](\d{1,4})[ \]] ?[=:](.*)")
_NET_NAME = re.compile(r"\s*([^\s:]+::[^:]+)")  # as Sigrity's tools list them
_MODES = re.compile(r"\s*Modes of the ports: ([DCS]+)\s*$")
_WAVES = re.compile(r"\s*S-parameter uses the (power|pseudo|traveling) definition")
# scikit-rf gives comments that start with these words a meaning, and these patterns anywhere.
_RESERVED = ("gamma", "port", "terminal data", "modal data")
_LOOKS_NAMED = re.compile(r"!(?=\s*Port)|(?<=:)(?=:)|(?<=S-parameter uses)(?= the)")


def escaped(text: str) -> str:
    """`text` in ASCII, as Touchstone must be, with other characters as in ``\\u03a9``."""
    return re.sub(r"[^\x00-\uffff]|([^\x00-\x7f])", lambda m: f"\\u{ord(m[1] or '?'):04x}", text)


def _unescaped(text: str) -> str:
    return re.sub(r"\\u((?!00[0-7]|d[89a-f])[0-9a-f]{4})", lambda m: chr(int(m[1], 16)), text)


def port_names(comments: list[str], ports: int) -> list[str] | None:
    """The names that the comments give to the ports, if they name any."""
    matches = filter(None, map(_PORT_NAME.match, comments))
    numbered = {int(match[1]): _unescaped(match[2].strip()) for match in matches}
    if numbered.keys() & range(1, ports + 1):
        return [numbered.get(port + 1, "") for port in range(ports)]
    nets = [match[1].strip() for match in map(_NET_NAME.match, comments) if match]
    return nets if len(nets) == ports else None


def stated_modes(comments: list[str]) -> str:
    return next((match[1] for match in map(_MODES.match, comments) if match), "")


def stated_waves(comments: list[str]) -> str:
    return next((match[1] for match in map(_WAVES.match, comments) if match), "")


def without_statements(comments: list[str], ports: int) -> list[str]:
    """The comments that remain once those with a meaning have been taken in."""

    def has_meaning(line: str) -> bool:
        named = _PORT_NAME.match(line)
        names_port = named and 0 < int(named[1]) <= ports
        return bool(names_port or _MODES.match(line) or _WAVES.match(line))

    return [line for line in comments if not has_meaning(line)]


def one_line(text: object) -> str:
    """`text` without anything that a reader could take for the end of a line."""
    return "".join(c if c.isprintable() else " " for c in str(text)).strip()


def harmless(comment: str) -> str:
    """A comment line that no reader takes for a statement about the network."""
    text = _LOOKS_NAMED.sub(" ", one_line(comment))
    has_meaning = text.lower().startswith(_RESERVED) or _MODES.match(text)
    return f"! - {text}" if has_meaning else f"! {text}".rstrip()


def statements(names: list[str] | None, modes: str) -> list[str]:
    """The comment lines that state the ports' `names` and `modes`, where there are any."""
    lines = [f"! Port[{k}] = {one_line(name)}" for k, name in enumerate(names or [], start=1)]
    if modes.strip("S"):
        lines.append(f"! Modes of the ports: {modes}")
    return lines
