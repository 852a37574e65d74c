"""Where the command writes: never over an input, and over nothing else without --force."""

import os
import re
from argparse import Namespace
from pathlib import Path

from .._files.output import resolved
from .subject import Job


def target_of(given: str, several: bool, job: Job, suffix: str) -> Path:
    """Where the output of one `job` goes. Without a `suffix` it is Touchstone."""
    if not (several or given.endswith(("/", os.sep)) or os.path.isdir(given)):
        return Path(given)
    source = job.source or Path("demo.s2p")
    variables = re.sub(r"[^\w.=+-]+", "_", f" {job.variables[:100]}".rstrip(), flags=re.ASCII)
    is_touchstone = re.fullmatch(r"\.(ts|[syzgh]\d+p)", source.suffix.lower())
    suffix = suffix or (source.suffix if is_touchstone else ".ts")
    return Path(given, source.stem + variables + suffix)


def _identity(path: Path) -> object:
    """Equal for two names of one file, links included."""
    try:
        found = resolved(path).stat()
    except OSError:
        return resolved(path)
    return found.st_dev, found.st_ino


class Targets:
    """Checks outputs before any work, each against the inputs and those before it."""

    def __init__(self, options: Namespace) -> None:
        named = [*options.files, options.reference, *(options.extend or ())]
        inputs = [each for each in named if isinstance(each, Path)]
        self._force = options.force
        self._inputs = set(map(_identity, inputs))
        self._seen: set[object] = set()

    def fault(self, target: Path | None) -> str:
        """Why `target` cannot be written; empty if it can."""
        if target is None:
            return ""
        identity = _identity(target)
        real = resolved(target)
        exists = os.path.exists(real)
        if identity in self._inputs:
            return f"{target} is an input, and is never overwritten"
        if identity in self._seen:
            return f"two outputs would both be written to {target}"
        self._seen.add(identity)
        if exists and not os.path.isfile(real):
            return f"{target} is a folder or a device; give the name of a file"
        if exists and not self._force:
            return f"{target} exists; pass --force to replace it"
        if not os.path.isdir(next(filter(os.path.exists, real.parents))):
            return f"{target} cannot be written, because part of its path is a file"
        return ""
