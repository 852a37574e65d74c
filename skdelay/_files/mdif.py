"""MDIF, in the two forms that simulators write: ``n21x n21y`` columns, and ``S[2,1](complex)``.

scikit-rf's reader is not used: it fails on Y data and on the usual ``# AC (...)`` option line.
"""

import re
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from . import assemble
from .assemble import Entry, Hints, Parsed, to_complex
from .columns import describe
from .lots import Member, variable
from .numbers import RowReader
from .options import HERTZ, Options, parse_options, references
from .text import content_lines, quoted

_PART = re.compile(r"n(?:(\d)(\d)|(\d{1,4})_(\d{1,4}))([xy])")
_COMPLEX = ("(complex)", "(3)")
_BARE = re.compile(r"[syz](\d\d|\[\d+,\d+\])")
_PORT_IMPEDANCE = re.compile(r"(?:portz|z[o0]|zref)\[(\d+)\]")
_ATTRIBUTE = re.compile(r"#\s*(?![rR]\b)[^\s=]{1,200}\s{0,9}=")


@dataclass
class _Block:
    name: str
    variables: dict[str, str]
    # Without an option line, the numbers are as a simulator holds them.
    options: Options = field(default_factory=lambda: Options("hz", "s", "ri"))
    states_impedance: bool = False
    states_unit: bool = False
    columns: list[str] = field(default_factory=list)
    rows: RowReader = field(default_factory=RowReader)

    @property
    def holds_network(self) -> bool:
        return any(_PART.fullmatch(name) or assemble.entry_in(name)[0] for name in self.columns)

    def table(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Each named column, with two numbers a row if it is complex; and the rows' lines."""
        if not (self.columns and self.rows.started):
            raise ValueError(f"its block {quoted(self.name)} lacks a '%' line or data")
        rows = self.rows.finish()
        # A bare name such as S21 heads two numbers, unless each name has just one.
        paired = (rows.counts != len(self.columns)).any()
        bare = (paired and bool(_BARE.fullmatch(name)) for name in self.columns)
        pairs = zip(bare, self.columns, strict=True)
        widths = [1 + (is_bare or name.endswith(_COMPLEX)) for is_bare, name in pairs]
        expected = f"the '%' line names {sum(widths)} numbers for each frequency"
        records, lines = rows.records(sum(widths), expected)
        parts = np.split(records, np.cumsum(widths)[:-1], axis=1)
        return dict(zip(self.columns, parts, strict=True)), lines


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    variables: dict[str, str] = {}
    inside = False
    for line, row in content_lines(text):
        word = re.split(r"[\s,;]", row, maxsplit=1)[0].upper()
        if word == "BEGIN":
            blocks.append(_Block(row[5:].strip(" \t,;"), variables))
            inside = True
            variables = {}
        elif word == "VAR":
            variables |= variable(row[3:].lstrip(" \t,;"))
        elif word == "END" or not inside or word == "REM":
            inside &= word != "END"
        elif row[0] == "#" and _ATTRIBUTE.match(row):
            blocks[-1].variables |= variable(row[1:])
        elif row[0] == "#":
            blocks[-1].states_impedance = bool(re.search(r"(?i)\br(?![a-z])", row))
            blocks[-1].states_unit = "hz" in row.lower()
            blocks[-1].options = parse_options(row, line, ignored=("ac",))
        elif row[0] == "%":
            names = re.sub(r" +(?=\()", "", row[1:].lower())
            blocks[-1].columns += re.sub(r";|,(?!\d{1,4}\])", " ", names).split()
        else:
            blocks[-1].rows.add(line, row)
    if inside:
        raise ValueError(f"its block {quoted(blocks[-1].name)} has no END; it is cut short")
    return blocks


def _network(block: _Block, noise: _Block | None, hints: Hints) -> Parsed:
    options = block.options
    columns, lines = block.table()
    swept = next((name for name in block.columns if name.startswith("freq")), block.columns[0])
    if not swept.startswith("f"):
        raise ValueError(f"it is swept over {quoted(swept)}, and not over frequency")
    heading = describe(re.sub(r"\((real|\d)\)", "", swept))
    heading.check_unit()
    if heading.form and block.states_unit and heading.form != options.unit:
        raise ValueError(f"its column {quoted(swept)} contradicts the unit of its option line")
    unit = heading.form if heading.form in HERTZ else options.unit
    entries: dict[Entry, np.ndarray] = {}
    impedances = {}
    listed = False
    for name, values in columns.items():
        if (part := _PART.fullmatch(name)) and part[5] == "x":
            if f"{name[:-1]}y" not in columns:
                raise ValueError(f"{name} has no {name[:-1]}y beside it, so there is no phase")
            to, source = (int(digits) for digits in part.groups()[:4] if digits)
            partner = columns[f"{name[:-1]}y"]
            pair = (values[:, 0], partner[:, 0])
            listed = True
            entries["s", ("S", to), ("S", source)] = to_complex(*pair, options.form)
        elif values.shape[1] == 2 and (port := _PORT_IMPEDANCE.match(name)):
            impedances[int(port[1])] = to_complex(values[:, 0], values[:, 1], "ri")
        elif entry := assemble.entry_in(name)[0]:
            if values.shape[1] == 1:
                raise ValueError(f"its column {quoted(name)} is real, so there is no phase")
            entries[entry] = to_complex(values[:, 0], values[:, 1], options.form)
    ports = max((port[1] for entry in entries for port in entry[1:]), default=1)
    z0 = references(options.reference, ports, block.rows.decimal_commas)
    if hints.z0 is not None and not block.states_impedance:
        z0 = hints.z0
    if impedances:
        z0 = np.column_stack([impedances[k] for k in sorted(impedances)])
    parsed = assemble.from_entries(columns[swept][:, 0] * HERTZ[unit], entries, lines, z0)
    if listed:  # these columns follow Touchstone 1
        parsed.s = assemble.to_scattering(parsed.s, options.parameter, z0.real, normalised=True)
    parsed.unit = unit
    if noise and parsed.s.shape[1] == 2:
        table = np.hstack(list(noise.table()[0].values()))
        options = noise.options
        if table.shape[1] != 5:
            raise ValueError("its noise parameters do not have 5 numbers for each frequency")
        ohms = references(options.reference, 1, False)[0].real
        parsed.noise = assemble.noise_rows(table, HERTZ[options.unit], ohms, ohms)
    return parsed


def parse_mdif(text: str, hints: Hints) -> list[Member]:
    """Each network that `text` holds, with the noise parameters that follow it."""
    blocks = _blocks(text)
    others = [block for block in blocks if block.name.upper() != "NDATA"]
    # If none has a network, the first one's fault is the one to name.
    networks = [block for block in others if block.holds_network] or others[:1]
    if not networks:
        raise ValueError("it holds no network data")
    noise = {id(a): b for a, b in pairwise(blocks) if b.name.upper() == "NDATA"}
    if len(networks) == 1:
        noise = {id(networks[0]): b for b in blocks[::-1] if b.name.upper() == "NDATA"}
    parsers = ((b, partial(_network, b, noise.get(id(b)), hints)) for b in networks)
    return [Member({"block": block.name} | block.variables, parse) for block, parse in parsers]
