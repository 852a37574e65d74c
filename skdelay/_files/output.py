"""Writing a file whole or not at all."""

import os
import shutil
from pathlib import Path


def resolved(target: str | os.PathLike[str]) -> Path:
    """The file that writing to `target` makes or replaces, even through a missing folder."""
    return Path(os.path.realpath(target))


def write_whole(target: str | os.PathLike[str], text: str) -> None:
    """Write `text` beside `target`, then move it into place.

    A link is written through, and a file that is replaced keeps its permissions.
    """
    try:
        real = resolved(target)
        if real.exists() and not real.is_file():
            raise ValueError(f"cannot write {target}: it is a folder or a device")
        partial = real.with_name(f".{os.urandom(16).hex()}.partial")
        real.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.touch()
            if real.exists():  # before the text goes in, which may be private
                shutil.copymode(real, partial)
                partial.chmod(partial.stat().st_mode | 0o200)
            partial.write_text(text, encoding="utf-8", errors="backslashreplace")
            if real.exists():
                shutil.copymode(real, partial)
            os.replace(partial, real)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise ValueError(f"cannot write {target}: {error.strerror}") from None
