"""Tables as analysers and solvers export them, and swept files."""

import re
import warnings

import numpy as np
import pytest
from tolerance import approx

from skdelay import DelayFeatures, datasets

F = np.array([1.5, 2.5, 3.5, 4.5]) * 1e9
H = np.array([0.5 + 0.1j, -0.2 + 0.4j, -0.3 - 0.25j, 0.15 - 0.35j])
DB, DEGREES, JUNK = 20 * np.log10(np.abs(H)), np.angle(H, deg=True), np.arange(4.0) + 7


def rows(*columns, between=","):
    return "".join(between.join(f"{v:.9e}" for v in row) + "\n" for row in np.transpose(columns))


def cells(form):
    return "".join(
        form.format(f=f, g=f / 1e9, h=h, db=db, deg=deg) + "\n" for f, h, db, deg in ROWS
    )


def citi(data, block):
    head = f"CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 4\n{data}\n"
    return f"{head}VAR_LIST_BEGIN\n{rows(F)}VAR_LIST_END\nBEGIN\n{block}END\n"


def mdif(networks):
    return "".join(
        f"VAR length(real) = {value}\nBEGIN ACDATA\n# Hz S RI R 50\n"
        "% F n11x n11y n21x n21y n12x n12y n22x n22y\n"
        + rows(f, *s.mT.copy().reshape(-1, 4).view(float).T, between=" ")
        + "END\n"
        for value, (f, s) in networks.items()
    )


ROWS = list(zip(F, H.tolist(), DB, DEGREES, strict=True))
POLAR = rows(F, DB, DEGREES)
UNNAMED = "Freq (Hz),Real,Imag\n" + rows(F, H.real, H.imag)
S21 = {
    "name above": "Trace: S21\n" + UNNAMED,
    "name in words": "Frequency (Hz),Transmission (dB),Transmission Phase (deg)\n" + POLAR,
    "insertion loss": "Freq (Hz),Insertion Loss (dB),Phase (deg)\n" + rows(F, -DB, DEGREES),
    "phase first": "Freq (Hz),Phase (deg),S21 (dB)\n" + rows(F, DEGREES, DB),
    "labelled rows": "Part,Freq (Hz),S21 (dB),S21 (deg)\n" + cells("U7,{f},{db},{deg}"),
    "bars and arg": "f (Hz),|S[2][1]| (dB),arg(S[2][1]) (deg.)\n" + POLAR,
    "other columns": "Point,Freq (Hz),NF (dB),S21 (dB),S21 (deg),Freq (Hz),S21 delay (ns)\n"
    + rows(JUNK, F, JUNK, DB, DEGREES, F, JUNK),
    "several forms": "Freq (Hz),S21 (dB),S21 (deg),re(S21),im(S21),S21 (dB)\n"
    + rows(F, DB, DEGREES, H.real, H.imag, DB),
    "complex cells": "freq (Hz),S21\n" + cells("{f},{h}"),
    "polar cells": "freq\tS(2,1)\n" + cells("{g} GHz\t{db} dB / {deg}"),
    "units in cells": "Frequency;S21 magnitude;S21 phase\n" + cells("{g} GHz;{db} dB;{deg} deg"),
    "comments": "# bench 3\n# swept twice\nFreq (Hz),S21 (dB),S21 (deg)\n" + POLAR,
    "two separators": "Freq (Hz),S21 (dB),S21 (deg)\n" + rows(F, DB, DEGREES, between="\t"),
    "polar CITI": citi("DATA S[2,1] MAGANGLE", rows(np.abs(H), DEGREES)),
}


@pytest.mark.parametrize("name", S21)
def test_each_form_in_any_case_and_encoding(read, name):
    text = S21[name]
    for network in (read(text), read(text.upper().replace("\n", "\r\n").encode("utf-16"))):
        assert network.f == approx(F)
        assert network.s[:, 1, 0] == approx(H)
        assert np.isnan(network.s[:, 0, 0]).all()


def test_a_trace_without_a_name_is_never_taken_in_silence(read):
    with pytest.raises(ValueError, match=r"trace=.*--trace"):
        read(UNNAMED)
    assert read(UNNAMED, trace="S21").s[:, 1, 0] == approx(H)


def test_return_loss_is_a_loss(read):
    network = read("Freq (Hz),Return Loss (dB),Phase (deg)\n" + rows(F, -DB, DEGREES))
    assert network.s[:, 0, 0] == approx(H)


def test_the_unit_of_a_bare_magnitude_is_the_files(read):
    heading = "Freq (Hz),S11 Magnitude,S11 Phase,S21 Magnitude,S21 Phase\n"
    network = read(heading + rows(F, DB, DEGREES, DB + 30, DEGREES))
    assert network.s[:, 1, 0] == approx(H * 10**1.5)
    with pytest.raises(ValueError, match="linear or in decibels"):
        read("Freq (Hz),S21 Magnitude,S21 Phase\n" + rows(F, DB + 30, DEGREES))


def test_an_impedance_that_the_file_does_not_state(read):
    assert read(S21["comments"], z0=75).z0[0].tolist() == [75, 75]
    assert read("Z0 = 75\n" + S21["two separators"]).z0[0].tolist() == [75, 75]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Freq (Hz),S21 (dB)\n" + rows(F, DB), "no phase"),
        ("Freq (Hz),S21 (deg)\n" + rows(F, DEGREES), "no magnitude"),
        ("S21 (dB),S21 (deg)\n" + rows(DB, DEGREES), "no frequency"),
        (citi("DATA FORM RI", rows(DB, 0 * DB)), "formatted"),
    ],
    ids=["phase", "magnitude", "frequency", "formatted"],
)
def test_a_refusal_names_the_true_cause(read, text, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        read(text)
    assert "option line" not in str(caught.value)


@pytest.mark.parametrize("name", ["bars and arg", "complex cells", "units in cells"])
@pytest.mark.parametrize("row", [1, 3])
@pytest.mark.parametrize("cell", ["nan", "#DIV/0!", "about 2"])
def test_a_row_with_a_damaged_frequency_is_never_dropped(read, name, row, cell):
    lines = S21[name].splitlines()
    lines[row] = re.sub("^[^,;]+", cell, lines[row])
    with pytest.raises(ValueError, match=f"line {row + 1}"):
        read("\n".join(lines))


@pytest.fixture
def swept():
    lines = {k: datasets.line(k * 1e-9, n=100, f_max=5e9) for k in (1, 2, 3)}
    return {k: (line.f, line.s) for k, line in lines.items()}


@pytest.mark.parametrize("select", [1, "length=2", {"length": 2.0}])
def test_one_network_of_a_swept_file(read, swept, select):
    assert read(mdif(swept), select=select).s == approx(swept[2][1])


@pytest.mark.parametrize("select", [None, 3, "length=9", {"width": 1}])
def test_the_choices_are_listed(read, swept, select):
    with pytest.raises(ValueError, match="length=1; length=2; length=3"):
        read(mdif(swept), select=select)


def test_a_swept_citi_file(read):
    head = "CITIFILE A.01.00\nNAME DATA\nVAR BIAS MAG 2\nVAR FREQ MAG 4\nDATA S[1,1] RI\n"
    lists = f"VAR_LIST_BEGIN\n1\n2.5\nVAR_LIST_END\nVAR_LIST_BEGIN\n{rows(F)}VAR_LIST_END\n"
    both = np.r_[H, H / 2]
    text = f"{head}{lists}BEGIN\n{rows(both.real, both.imag)}END\n"
    assert read(text, select={"bias": 2.5}).s[:, 0, 0] == approx(H / 2)


def test_a_swept_file_is_a_lot(swept, tmp_path):
    (tmp_path / "lot.mdf").write_text(mdif(swept))
    delays = DelayFeatures(entries=["S21"]).fit_transform([tmp_path / "lot.mdf"])
    assert delays[:, 0] == approx([1e-9, 2e-9, 3e-9], abs=20e-12)


def random_table(rng):
    """The text of a table in forms that are drawn at random, and the matrices that it holds."""
    ports, between = rng.integers(1, 4), rng.choice([",", ";", "\t"])
    s = rng.uniform(0.05, 0.9, (4, ports, ports)) * np.exp(
        1j * rng.uniform(-3, 3, (4, ports, ports))
    )
    unit, hertz = [("Hz", 1), ("MHz", 1e6), ("GHz", 1e9)][rng.integers(3)]
    name = rng.choice(["S{}{}", "S[{}][{}]", "s{}{}"])
    groups = [[("Point", JUNK)], [("Temperature", JUNK)], [(f"Frequency ({unit})", F / hertz)]]
    for i, j in np.ndindex(ports, ports):
        h, entry = s[:, i, j], name.format(i + 1, j + 1)
        forms = [
            [(f"re({entry})", h.real), (f"im({entry})", h.imag)],
            [(f"{entry}_Real", h.real), (f"{entry}_Imag", h.imag)],
            [
                (f"|{entry}| (dB)", 20 * np.log10(abs(h))),
                (f"arg({entry}) (deg)", np.angle(h, True)),
            ],
            [(f"{entry} Lin Mag", abs(h)), (f"{entry} Phase [rad]", np.angle(h))],
        ]
        groups += [forms[k] for k in rng.choice(4, rng.integers(1, 3))]
    headings, columns = zip(
        *(c for k in rng.permutation(len(groups)) for c in groups[k]), strict=True
    )
    body = rows(*columns, between=between)
    body = body.replace(".", ",") if between != "," and rng.random() < 0.5 else body
    return rng.choice(["", "# a note\n", "Bench 3\n\n"]) + between.join(headings) + "\n" + body, s


def test_random_tables_are_read_back(read, rng):
    for _ in range(100):
        text, s = random_table(rng)
        network = read(text)
        assert np.allclose(network.f, F), text
        assert np.allclose(network.s, s), text


def test_damage_gives_a_network_or_a_value_error(read, swept, rng):
    short = {k: (f[:4], s[:4]) for k, (f, s) in swept.items()}
    refused = 0
    for text in [*S21.values(), mdif(short)] * 30:
        start, stop = np.sort(rng.integers(0, len(text), 2))
        stray = rng.choice(["", "\n", ",", "nan", "1e999", "(", '"', "#", "j", "\0"])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                network = read(text[:start] + stray + text[min(stop, start + 30) :], select=0)
            except ValueError:
                refused += 1
            else:
                assert np.isfinite(network.f).all()
                assert not np.isinf(network.s).any()
    assert 100 < refused < 30 * (len(S21) + 1)
