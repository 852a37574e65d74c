"""The files that the command writes: never over an input, and never in part."""

import re
from argparse import Namespace
from pathlib import Path

NETWORK_OUTPUTS = ("write_delay_removed", "write_causal")


def network_target(options: Namespace, option: str, source: Path | None) -> Path | None:
    """Where the network that `option` asks for goes, for one input; the demo has no `source`."""
    target: Path | None = getattr(options, option)
    if target is not None and (len(options.files) > 1 or target.is_dir()):
        return target / (source.name if source else "demo.s2p")
    return target


def _identity(path: Path) -> object:
    """Equal for two names of one file, links included."""
    if path.exists():
        return path.stat().st_dev, path.stat().st_ino
    return path.resolve()


def check_targets(options: Namespace) -> None:
    """Refuse, before any work, outputs that would clash or destroy something."""
    targets = [options.output, options.report] + [
        network_target(options, option, source)
        for option in NETWORK_OUTPUTS
        for source in options.files or [None]
    ]
    inputs, seen = set(map(_identity, options.files)), set()
    for target in filter(None, targets):
        identity = _identity(target)
        if identity in inputs:
            raise ValueError(f"{target} is an input, and is never overwritten")
        if identity in seen:
            raise ValueError(f"two outputs would both be written to {target}")
        if target.exists() and not target.is_file():
            raise ValueError(f"{target} is a folder or a device; give the name of a file")
        if target.exists() and not options.force:
            raise ValueError(f"{target} exists; pass --force to replace it")
        if not next(folder for folder in target.resolve().parents if folder.exists()).is_dir():
            raise ValueError(f"{target} cannot be written, because part of its path is a file")
        seen.add(identity)


def check_extension(target: Path, ports: int) -> None:
    """A version 1 file states its number of ports only in its name."""
    named = re.fullmatch(r"\.s(\d+)p", target.suffix.lower())
    if named and int(named[1]) != ports:
        raise ValueError(f"{target} would hold {ports} ports, so its name must end in .s{ports}p")
