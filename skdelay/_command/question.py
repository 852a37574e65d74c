"""What a subcommand is."""

from argparse import Namespace
from collections.abc import Callable
from typing import NamedTuple

from .answer import Answer
from .columns import Columns
from .options import Options
from .subject import Subject


class Question(NamedTuple):
    """A subcommand. `clash` says why its options cannot go together, if they cannot."""

    answer: Callable[[Subject], Answer]
    options: Options
    columns: Columns
    example: str
    clash: Callable[[Namespace], str] | None = None
    usage: str = "FILE..."
    has_reference: bool = False  # the first file is one that the others are set against
    reads_ends: bool = False  # a port that is joined to no other is measured by its reflection
    suffix: str = ""  # of the files that it writes, if they are not Touchstone
