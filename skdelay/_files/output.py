"""Writing a file whole or not at all."""

import os
import uuid
from pathlib import Path


def write_whole(target: Path, text: str) -> None:
    """Write `text` beside `target`, then move it into place."""
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(text, encoding="utf-8", errors="backslashreplace")
            os.replace(partial, target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise ValueError(f"cannot write {target}: {error.strerror}") from None
