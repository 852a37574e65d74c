"""The lines of a Touchstone file, sorted into comments, options, keywords and numbers."""

import re
from dataclasses import dataclass, field

from .numbers import NUMBER_START, RowReader
from .options import Options, is_option_line, parse_options
from .text import pieces, plain, quoted

# Keywords whose values may go on over the following lines.
_CONTINUED = ("reference", "mixed-mode order")
_KEYWORDS = (
    *_CONTINUED,
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "number of noise frequencies",
    "matrix format",
    "network data",
    "noise data",
    "end",
)
_NOT_DATA = (*_CONTINUED, "begin information", "noise data", "end")
_IMPEDANCE = re.compile(r"\s*port impedance\s*(?=[-+.\d])", re.IGNORECASE)
_ONLY_NUMBERS = re.compile(r"[-+.\deE\s]+")


@dataclass
class Layout:
    """A file sorted into its parts."""

    comments: list[str] = field(default_factory=list)
    options: Options | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    data: RowReader = field(default_factory=RowReader)
    noise: RowReader = field(default_factory=RowReader)
    impedances: list[list[str]] = field(default_factory=list)  # HFSS gives them at each frequency
    _section: str = ""
    _in_impedances: bool = False

    def count(self, keyword: str) -> int | None:
        """The whole number that a keyword gives, if the file has it."""
        value = self.keywords.get(keyword)
        if value is not None and not re.fullmatch(r"[1-9][0-9]{0,11}", value):
            raise ValueError(f"[{keyword.title()}] must be a positive whole number, not {value!r}")
        return None if value is None else int(value)

    def _comment(self, comment: str) -> None:
        """File a comment that has a line to itself."""
        continued = self._in_impedances
        self._in_impedances = False
        if not self.data.started:
            self.comments.append(comment)
        elif match := _IMPEDANCE.match(comment):
            self.impedances.append(comment[match.end() :].split())
            self._in_impedances = True
        elif continued and _ONLY_NUMBERS.fullmatch(comment):
            self.impedances[-1] += comment.split()
            self._in_impedances = True

    def _keyword(self, number: int, line: str) -> None:
        name, _, value = line[1:].partition("]")
        name = " ".join(name.lower().replace("_", " ").split())
        if self._section == "begin information":
            self._section = "" if name == "end information" else self._section
        elif name in _KEYWORDS and name not in self.keywords:
            self._section = name
            self.keywords[name] = value.strip(" \t,;")
        elif name == "begin information":
            self._section = name
        else:
            problem = "is repeated" if name in _KEYWORDS else "is not supported"
            raise ValueError(f"line {number}: the keyword {quoted(line)} {problem}")

    def _content(self, number: int, line: str) -> None:
        """File a line that is neither a comment nor a keyword."""
        section = self._section
        is_number = NUMBER_START.match(line)
        remark = line[0] == "#" and line.strip("#, \t;")
        if remark and not (self.data.started or is_option_line(line)):
            self.comments.append(f" {line[1:].strip()}")  # another tool's remark
        elif line[0] == "#":
            options = parse_options(line, number)
            if self.options not in (None, options):
                raise ValueError(f"line {number}: a second option line contradicts the first")
            self.options = options
        elif section in _CONTINUED:
            self.keywords[section] += f" {line}"
        elif not self.data.started and not is_number:
            self.comments.append(f" {line}")  # a title, or column headings, without its "!"
        elif section == "end":
            if is_number:
                raise ValueError(f"line {number}: there is data after [End]")
        else:
            (self.noise if section == "noise data" else self.data).add(number, line)

    def _line(self, number: int, whole: str) -> None:
        line, mark, comment = whole.partition("!")
        line = plain(line).strip()
        if not line.strip(",; \t"):
            if mark:
                self._comment(comment)
        elif line[0] == "[":
            self._keyword(number, line)
        elif self._section != "begin information":
            self._content(number, line)

    def _is_data(self, text: str) -> bool:
        """Whether one line, or many, can hold nothing but further rows of the network's data."""
        marked = "!" in text or "[" in text or "#" in text or '"' in text
        within = self.data.started and self._section not in _NOT_DATA
        return within and not marked and text.isascii()

    @classmethod
    def of(cls, text: str) -> "Layout":
        """Sort the lines of `text`."""
        layout = cls()
        for first, piece in pieces(text):
            # Most pieces are bare rows of numbers, and need not be split.
            parts = [piece] if layout._is_data(piece) else piece.split("\n")
            for number, part in enumerate(parts, first):
                (layout.data.add if layout._is_data(part) else layout._line)(number, part)
        if not layout.data.started:
            raise ValueError("it holds no network data" if text.strip() else "it is empty")
        return layout
