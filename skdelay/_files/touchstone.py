"""Touchstone 1 and 2: from a file's sorted lines to its parameters."""

import re
from math import isqrt

import numpy as np
import skrf

from . import assemble
from .assemble import MODE_SCALE, MOST_PORTS, Parsed, to_complex
from .comments import port_names, stated_modes, stated_waves, without_statements
from .layout import Layout
from .numbers import Rows
from .options import HERTZ, Options, references
from .text import quoted

_NOISE_COLUMNS = 5
# So many of the last rows show whether the numbers have a fixed format.
_LAST_ROWS = 20

# The two directions of a measured passive part differ by less than this share, and neither has this
# much gain.
_ALIKE = 0.05
_GAIN = 1.1


def _is_version_2(layout: Layout, options: Options) -> bool:
    """Only version 1 normalises Y, Z, G and H data, so for them the version must be clear."""
    if (version := layout.keywords.get("version")) is not None:
        if not re.fullmatch(r"[12]([.,]\d+)?", version):
            raise ValueError(f"[Version] {version[:20]} is not supported")
        return version[0] == "2"
    stray = [keyword for keyword in layout.keywords if keyword != "end"]
    if stray and options.parameter != "s":
        raise ValueError(
            f"it has [{stray[0].title()}] but no [Version], so it is unclear whether its "
            f"{options.parameter.upper()} parameters are normalised"
        )
    return bool(stray)


def _port_count(layout: Layout, rows: Rows, name: str, warnings: list[str]) -> int:
    """From the keyword; else from the file's `name`, unless all its records have another size."""
    starts = np.flatnonzero(np.r_[1, rows.counts[1:] % 2])  # only a frequency makes a row odd
    sizes = np.add.reduceat(rows.counts, starts)
    root = isqrt(sizes[0] // 2)
    shown = root if sizes[0] == 1 + 2 * root**2 else 0
    ports = layout.count("number of ports")
    named = re.findall(r"\.[syzgh](\d{1,12})p\b", name.lower())
    if ports is None and named:
        ports = int(named[-1])
        # One trace under another name could be any of its entries, so that is left to be refused.
        if shown not in (0, 1, ports) and len(sizes) > 1 and (sizes == sizes[0]).all():
            read = f"was read as the {shown}-port it holds"
            warnings.append(f"it is named for {ports} ports, and {read}")
            ports = shown
    if ports is None:
        if not shown:
            raise ValueError("its number of ports is unclear; name it like 'data.s2p'")
        ports = shown
    if not 1 <= ports <= MOST_PORTS:
        raise ValueError(f"it claims {ports} ports, and the limit is 1 to {MOST_PORTS}")
    return int(ports)


def _first_noise_row(rows: Rows) -> int:
    """Where the noise parameters of a version 1 two-port begin: five numbers a line."""
    counts = rows.counts
    starts = np.cumsum(rows.counts) - rows.counts
    kept = int(np.max(np.flatnonzero(counts != _NOISE_COLUMNS), initial=-1)) + 1
    if 0 < kept < len(rows) and starts[kept] % 9 == 0:
        first, previous, noise = rows.values[[0, starts[kept] - 9, starts[kept]]]
        # One such line in a falling sweep is more likely a record that was cut short.
        if noise <= max(first, previous) and (first <= previous or kept < len(rows) - 1):
            return kept
    return len(rows)


def _check_last_number(rows: list[str], line: int) -> None:
    """Refuse a file that stops inside its last number, where a fixed format shows that it does."""
    words = [word for row in rows[-_LAST_ROWS:] for word in row.split()[1:]]
    shapes = [re.sub(r"\d", "0", word.partition(".")[2]).replace("-", "+") for word in words]
    columns = len(rows[-1].split()) - 1
    if len(rows) > 3 and columns and len(shapes) >= 4 * columns:
        # Every column has a format of its own, as magnitudes and angles often do.
        from_the_end = [shapes[-1 - k :: -columns] for k in range(columns)]
        del from_the_end[0][0]  # the number that is in question
        formats = [set(column) for column in from_the_end]
        usual = min(formats[0])
        if all(len(each) == 1 for each in formats) and len(shapes[-1]) < len(usual) > 3:
            raise ValueError(f"line {line}: the file is cut short inside its last number")


def _matrices(values: np.ndarray, ports: int, shape: str, order: str | None) -> np.ndarray:
    """The matrices, from each record's `values` in the file's `shape` and two-port `order`."""
    if shape != "full":
        matrices = np.empty((len(values), ports, ports), complex)
        rows, columns = (np.tril_indices if shape == "lower" else np.triu_indices)(ports)
        matrices[:, rows, columns] = matrices[:, columns, rows] = values
        return matrices
    matrices = values.reshape(-1, ports, ports)
    if ports != 2 or order == "12_21":
        return matrices
    if order != "21_12":
        raise ValueError(
            "a version 2 two-port needs [Two-Port Data Order] 12_21 or 21_12, and neither its "
            "comments nor its data say which it is"
        )
    return matrices.transpose(0, 2, 1)


def _likely_order(values: np.ndarray, comments: list[str], warnings: list[str]) -> str | None:
    """The order of a version 2 two-port that leaves it out, if the rest of the file settles it."""
    second = values[:, 1]
    third = values[:, 2]
    if np.array_equal(second, third, equal_nan=True):
        return "21_12"
    for comment in comments:  # one that heads the columns
        to = [entry[1][1] for entry in dict.fromkeys(assemble.entries_in(comment[:500]))]
        if to in ([1, 2, 1, 2], [1, 1, 2, 2]) and "freq" in comment.lower():
            return "21_12" if to[1] == 2 else "12_21"
    first, other, last = np.abs(np.nan_to_num(values[:, 1:])).max(axis=0)
    if np.quantile(np.abs(second - third), 0.95) <= _ALIKE * first:
        reason = "the two directions are nearly alike"
        forward = True
    elif not (last or min(first, other)) or min(first, other) < 1 < _GAIN < max(first, other):
        reason = "only that direction has gain, or was measured"
        forward = first > other
    else:
        return None
    column = "second" if forward else "third"
    taken = f"its {column} entry was taken for S21, since {reason}"
    warnings.append(f"it has no [Two-Port Data Order]; {taken}")
    return "21_12" if forward else "12_21"


def _mixed_modes(text: str, z0: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The names and impedances of the ports that [Mixed-Mode Order] lists, in its order."""
    found = re.findall(r"([DCS]) ?(\d{1,4})(?: ?, ?(\d{1,4}))?", " ".join(text.upper().split()))
    ports = [(mode, [int(n) for n in ends if n]) for mode, *ends in found]
    used = sorted(n for mode, ends in ports if mode != "C" for n in ends)
    pairs = {m: sorted(sorted(ends) for mode, ends in ports if mode == m) for m in "DC"}
    shaped = all(len(ends) == (1 if mode == "S" else 2) for mode, ends in ports)
    if not shaped or used != list(range(1, len(z0) + 1)) or pairs["D"] != pairs["C"]:
        raise ValueError(f"[Mixed-Mode Order] {text.strip()[:60]} does not cover each port once")
    names = [mode + ",".join(map(str, ends)) for mode, ends in ports]
    means = [z0[np.array(ends) - 1].mean() for _, ends in ports]
    scales = [MODE_SCALE[mode] for mode, _ in ports]
    return names, np.multiply(scales, means)


def _port_impedances(layout: Layout, ports: int, records: int) -> np.ndarray:
    """Those that comments give for each frequency: one a port, or a matrix's diagonal."""
    try:
        values = np.array(layout.impedances, dtype=float)
    except ValueError:
        values = np.empty(0)
    if values.shape not in ((records, 2 * ports), (records, 2 * ports**2)):
        raise ValueError("its '! Port Impedance' comments do not match its data")
    values = values.view(complex)
    return values if values.shape[1] == ports else values[:, :: ports + 1]


def _records(
    layout: Layout, rows: Rows, ports: int, shape: str, version_2: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A row of numbers a frequency, and the line on which each starts."""
    size = 1 + (2 * ports**2 if shape == "full" else ports * (ports + 1))
    expected = f"a {ports}-port has {size} numbers for each frequency"
    records, lines = rows.records(size, expected, paired=not version_2)
    if (stated := layout.count("number of frequencies")) not in (None, len(records)):
        raise ValueError(f"it states {stated} frequencies and holds {len(records)}")
    return records, lines


def _one_path(rows: Rows) -> Rows:
    """A two-port's rows from those of an analyser that measures S11 and S21 only."""
    measured = rows.values.reshape(len(rows), -1)
    table = np.pad(measured, ((0, 0), (0, 4)), constant_values=np.nan)
    return Rows(table.ravel(), rows.counts + 4, rows.lines)


def _options(layout: Layout, name: str) -> Options:
    """The option line, without which nothing can be read."""
    options = layout.options
    if options is None and not re.search(r"(?i)\.([syzgh]\d+p|ts)$", name) and not layout.keywords:
        raise ValueError(
            "its columns have no headings, so what they hold is unknown; add a first line such as "
            "'Freq (Hz),S21 Real,S21 Imag', or for Touchstone an option line"
        )
    if options is None:
        raise ValueError(
            "it has no option line, such as '# GHz S RI R 50', so its units and format are unknown"
        )
    if not (options.reference or layout.impedances):
        raise ValueError("R in the option line has no value")
    return options


def _matrix_format(keywords: dict[str, str]) -> str:
    shape = keywords.get("matrix format", "full").lower()
    if shape not in ("full", "lower", "upper"):
        raise ValueError(
            f"[Matrix Format] must be Full, Lower or Upper, not {quoted(keywords['matrix format'])}"
        )
    return shape


def _renormalised(s: np.ndarray, ohms: np.ndarray, z0: np.ndarray, waves: str) -> np.ndarray:
    """`s`, which was worked out against real `ohms`, against the ports' own impedances `z0`."""
    if (z0 == ohms).all():
        return s
    if not (np.isfinite(z0) & (z0.real > 0)).all():
        raise ValueError("its port impedances are not all positive, so they give no S")
    return skrf.network.renormalize_s(s, ohms, z0, waves)


def parse_touchstone(text: str, name: str) -> Parsed:
    """The contents of a file called `name`."""
    layout = Layout.of(text)
    options = _options(layout, name)
    keywords = layout.keywords
    shape = _matrix_format(keywords)

    rows = layout.data.finish()
    noise = layout.noise.finish()
    warnings: list[str] = []
    version_2 = _is_version_2(layout, options)
    ports = _port_count(layout, rows, name, warnings)
    if ports == 1 and options.parameter == "s" and not version_2 and (rows.counts == 5).all():
        rows = _one_path(rows)
        ports = 2
    elif ports == 2 and not version_2 and not len(noise):
        rows, noise = rows.split(_first_noise_row(rows))
    records, lines = _records(layout, rows, ports, shape, version_2)
    if text[-1].isdigit() and not len(noise):
        _check_last_number(layout.data.last_rows, rows.lines[-1])

    commas = layout.data.decimal_commas
    stated = references(options.reference or "50", ports, commas)
    z0 = references(keywords["reference"], ports, commas) if "reference" in keywords else stated
    names = port_names(layout.comments, ports)
    if "mixed-mode order" in keywords:
        names, z0 = _mixed_modes(keywords["mixed-mode order"], z0)
    order = "_".join(re.findall(r"\d+", keywords.get("two-port data order", ""))) or None
    values = to_complex(records[:, 1::2], records[:, 2::2], options.form)
    if version_2 and not order and ports == 2 and shape == "full":
        order = _likely_order(values, layout.comments, warnings)
    matrices = _matrices(values, ports, shape, order if version_2 else order or "21_12")
    s = assemble.to_scattering(matrices, options.parameter, z0.real, normalised=not version_2)

    waves = stated_waves(layout.comments) or ("traveling" if layout.impedances else "power")
    referred = z0.real
    if layout.impedances:
        z0 = _port_impedances(layout, ports, len(records))
    if options.parameter != "s":
        s = _renormalised(s, referred, z0, waves)

    hertz = HERTZ[options.unit]
    comments = without_statements(layout.comments, ports)
    parsed = Parsed(records[:, 0] * hertz, s, z0, lines, options.unit, comments, names)
    parsed.modes = stated_modes(layout.comments)
    parsed.s_def = waves
    parsed.warnings = warnings
    if len(noise) and ports == 2:
        table = noise.records(_NOISE_COLUMNS, "noise parameters have 5 numbers a line")[0]
        ohms = stated[0].real
        parsed.noise = assemble.noise_rows(table, hertz, ohms, 1 if version_2 else ohms)
    return parsed
