"""What is kept of the work on one file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from .._catalogue.status import BAD, ERROR, FAIL
from .answer import Answer
from .limits import Verdict, worst
from .scope import Wiring


@dataclass
class Result:
    """What a worker sends back for one file. It has no `answer` if that could not be found."""

    name: str
    description: str = ""
    wiring: Wiring | None = None
    answer: Answer | None = None
    verdicts: list[Verdict] = field(default_factory=list)
    pictures: list[tuple[str, bytes]] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def failed(self) -> bool:
        """Whether a limit or a check failed."""
        outside = any(each.result == FAIL for each in self.verdicts)
        return outside or bool(self.answer and self.answer.failed)

    @property
    def outcome(self) -> str:
        """The result of its limits, or else its grade; or whether it failed in some other way."""
        if self.errors or not self.answer:
            return ERROR
        if self.answer.grade == BAD:
            return BAD
        if self.failed:
            return FAIL
        return worst(each.result for each in self.verdicts) if self.verdicts else self.answer.grade

    @contextmanager
    def step(self, name: str = "") -> Iterator[None]:
        """Note the failure of one step, so that the others still give their results."""
        try:
            yield
        except (ValueError, MemoryError) as error:
            cause = str(error).removeprefix(f"{self.name}: ") or "out of memory"
            self.errors.append(f"{name}: {cause}" if name else cause)
