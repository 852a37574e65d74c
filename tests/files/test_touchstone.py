import os
import pickle

import numpy as np
import pytest
import skrf
from tolerance import approx

from skdelay import DelayEstimator, datasets, read_touchstone
from skdelay._files.text import PIECE

F = np.array([1.5, 2.5, 3.5, 4.5, 5.5]) * 1e6
S = np.random.default_rng(0).uniform(-0.4, 0.4, (5, 2, 2, 2)).round(4) @ [1, 1j]
OPTIONS = "# MHz S RI R 50\n"


def lines(matrices=S, entries=((0, 0), (1, 0), (0, 1), (1, 1))):
    return [
        f"{f / 1e6} " + " ".join(f"{m[k].real:.9e} {m[k].imag:.9e}" for k in entries) + "\n"
        for f, m in zip(F, matrices, strict=True)
    ]


ROWS = lines()
DATA = "".join(ROWS)
PLAIN = OPTIONS + DATA


def version_2(data=DATA, extra="[Two-Port Data Order] 21_12\n", ports=2, options=OPTIONS):
    return (
        f"[Version] 2.1\n{options}[Number of Ports] {ports}\n[Number of Frequencies] 5\n{extra}"
        f"[Network Data]\n{data}[End]\n"
    )


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.s2p"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_touchstone(path)

    return read


NOTE = "! 17 µm at 85 °C…\n"
SAME = {
    **{
        code: (NOTE + PLAIN).encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "shift-jis": ("! 測定\n" + PLAIN).encode("shift_jis"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "DOS": PLAIN.replace("\n", "\r\n") + "\x1a",
    "tabs": PLAIN.replace(" ", "\t"),
    "padded rows": PLAIN.replace("\n", " \t \n"),
    "commas": PLAIN.replace(" ", ", "),
    "decimal commas": PLAIN.replace(".", ",").replace("R 50", "R 50,0"),
    "spreadsheet": PLAIN.replace(".", ",").replace(" ", ";") + ";;;;\n",
    "quoted": OPTIONS + "".join('"' + '","'.join(row.split()) + '"\n' for row in ROWS),
    "typeset": PLAIN.replace("-", "\u2212").replace(" ", "\u00a0"),
    "Fortran": OPTIONS + DATA.replace("e", "D"),
    "options in any order and case": "#r 50 ri MHZ\n" + DATA,
    "title and headings": "Lot 7\n" + OPTIONS + "freq re im\n" + DATA,
    "comments like keywords": "! Gamma bench\n! Port impedance is 50\n! Port[9] = x\n" + PLAIN,
    "comments among the data": PLAIN.replace("\n", " ! note\n\n! Port 1 retorqued\n"),
    "no final newline": PLAIN.rstrip(),
    "frequency on its own line": OPTIONS + "".join(row.replace(" ", "\n", 1) for row in ROWS),
    "a number a line": version_2(DATA.replace(" ", "\n")),
    "falling": OPTIONS + "".join(ROWS[::-1]),
    "repeats": OPTIONS + "".join(ROWS[:4] + ROWS[2:]),
    "noise block": PLAIN + "1.5 0.7 0.6 60 0.4\n",
    "version 2": version_2(),
    "version 2 in capitals": version_2().upper(),
    "version 2 by rows": version_2(
        "".join(lines(S.transpose(0, 2, 1))), "[Two-Port Data Order] 12_21\n"
    ),
    "version 2 with noise": version_2(DATA + "[Noise Data]\n9 0.7 0.6 60 20\n"),
    **{
        f"normalised {kind}": OPTIONS.replace(" S ", f" {kind} ")
        + "".join(lines(getattr(skrf.network, f"s2{kind}")(S, 1)))
        for kind in "yzhg"
    },
    "one reference for all ports": version_2(extra="[Two-Port Data Order] 21_12\n[Reference] 50\n"),
    "R in brackets": PLAIN.replace("R 50", "R (50+0j)"),
    "a comment of many marks": "!" * 40_000 + "\n" + PLAIN,
    "normalised Z in version 1.0": "[Version] 1.0\n# MHz Z RI R 50\n"
    + "".join(lines(skrf.network.s2z(S, 1))),
    "normalised Z with a stray keyword": "# MHz Z RI R 50\n"
    + "".join([*lines(skrf.network.s2z(S, 1)), "[End]\n"]),
    "normalised Z beside port impedances": "# MHz Z RI R 50\n"
    + "! Port Impedance 50 0 50 0\n".join([*lines(skrf.network.s2z(S, 1)), ""]),
    "version 2 Y": version_2("".join(lines(skrf.network.s2y(S))), options="# MHz Y RI\n"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_reads_the_same_however_saved(read, content):
    network = read(content)
    assert np.allclose(network.f, F)
    assert np.allclose(network.s, S, atol=1e-7)
    assert (network.z0 == 50).all()


@pytest.mark.parametrize("name", ["A.S2P", "a.s2p.txt", "a.txt", "a"])
def test_any_name(read, name):
    assert np.allclose(read(PLAIN, name).s, S)


@pytest.mark.parametrize(("shape", "corner"), [("Upper", (0, 1)), ("lower", (1, 0))])
def test_triangles(read, shape, corner):
    data = "".join(lines(S, ((0, 0), corner, (1, 1))))
    s = read(version_2(data, f"[Two-Port Data Order] 21_12\n[Matrix Format] {shape}\n")).s
    assert np.allclose(s[:, 0, 1], S[:, *corner])
    assert np.allclose(s[:, 1, 0], S[:, *corner])


def test_overlapping_segments_are_averaged_with_a_warning(read):
    with pytest.warns(UserWarning, match="data.s2p: 2 repeated frequencies"):
        network = read(OPTIONS + "".join(ROWS[:3] + lines(3 * S)[1:3] + ROWS[3:]))
    assert np.allclose(network.s, S * np.array([1, 2, 2, 1, 1])[:, None, None])


def test_names_and_impedances(read):
    extra = "[Two-Port Data Order] 21_12\n[Reference] 50\n75\n! Port[1] = in\n! Port[2] = out\n"
    network = read(version_2(extra=extra))
    assert network.port_names == ["in", "out"]
    assert list(network.z0[0]) == [50, 75]
    blocks = [f"{row}! Port Impedance {40 + k} 1\n! 60 0\n" for k, row in enumerate(ROWS)]
    assert list(read(OPTIONS + "".join(blocks[::-1])).z0[1]) == [41 + 1j, 60]


def test_mixed_mode_order_keeps_order_polarity_and_labels(read):
    data = "".join(lines(np.tile(np.arange(16.0).reshape(4, 4), (5, 1, 1)), [*np.ndindex(4, 4)]))
    network = read(version_2(data, "[Mixed-Mode Order] D2,1 D3,4\nC3,4 C1,2\n", 4), "a.ts")
    assert network.port_names == ["D2,1", "D3,4", "C3,4", "C1,2"]
    assert list(network.port_modes) == list("DDCC")
    assert list(network.z0[0]) == [100, 100, 25, 25]
    assert network.s[0, 1, 0] == 4
    paths = DelayEstimator().fit(network).to_frame()["path"]
    assert list(paths[4:8]) == ["Sdd21", "Sdd22", "Sdc22", "Sdc21"]


REFUSED = {
    "is empty": "",
    "no network data": OPTIONS,
    "no option line": DATA,
    "line 1: .* unknown word, 'Mz'": PLAIN.replace("MHz", "Mz"),
    "line 1: .* second unit": PLAIN.replace("MHz", "MHz GHz"),
    "line 7: a second option line": PLAIN + "# GHz\n",
    "reference impedance": PLAIN.replace("R 50", "R -50"),
    "line 6: the data is cut short": PLAIN[:-32],
    "line 6: .* inside its last number": PLAIN[:-5],
    "line 3: .* do not form a record": PLAIN.replace("2.5 ", ""),
    "line 2: .* number of ports wrong": OPTIONS + "".join(lines(S, [(0, 0)])[:3]),
    "line 4: '3.5x' is not a number": PLAIN.replace("3.5 ", "3.5x "),
    "line 4: '3_5' is not a number": PLAIN.replace("3.5 ", "3_5 "),
    "line 4: a value is NaN": PLAIN.replace(ROWS[2].split()[3], "nan"),
    "line 2: the frequency is negative": PLAIN.replace("1.5 ", "-1.5 "),
    "Port Impedance": OPTIONS + DATA.replace("\n", "\n! Port Impedance 50 0 5x 0\n"),
    "several sweeps": PLAIN + "".join(lines(2 * S)),
    "states 5 frequencies and holds 4": version_2("".join(ROWS[:4])),
    "Two-Port Data Order": version_2(extra=""),
    "not supported": version_2(extra="[Sparse Matrix Mapping]\n"),
    "each port once": version_2(extra="[Mixed-Mode Order] D1,2 D1,2\n"),
    "after .End.": version_2() + ROWS[0],
    "claims 100000 ports": version_2(ports=100000),
    "line 7: 'END'": PLAIN + "END\n",
    "binary": pickle.dumps(datasets.line(n=3)),
}


@pytest.mark.parametrize(("cause", "content"), REFUSED.items(), ids=REFUSED)
def test_damage_is_refused_with_file_and_cause(read, cause, content):
    with pytest.raises(ValueError, match=f"data.s2p: .*{cause}"):
        read(content)


# A file of several pieces, all but the first of which are read whole.
TABLE = np.c_[np.arange(1, 1501), np.random.default_rng(1).uniform(0.1, 0.4, (1500, 8)).round(9)]
LONG = [" ".join(f"{value:.9e}" for value in row) for row in TABLE]
FORMS = {
    "plain": lambda row: row,
    "blank lines": lambda row: f"\t{row} \n",
    "commas": lambda row: row.replace(" ", ",") + ",\n,,,",
    "spreadsheet": lambda row: row.replace(".", ",").replace(" ", ";") + "\n;;\n,,",
    "Fortran": lambda row: row.replace("e", "D"),
    "comments": lambda row: row + " ! 1 2" * row.startswith("1.2"),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_long_file_is_read_exactly(read, form):
    network = read(OPTIONS + "\n".join(map(form, LONG)) + "\n" * 3 * PIECE)
    assert np.array_equal(network.f, TABLE[:, 0] * 1e6)
    assert np.array_equal(network.s.mT.reshape(-1, 4), TABLE[:, 1:].copy().view(complex))


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("word", ["", "1_0", "1-2", "1\0", "0x1", "1j", "nan", "inf"])
def test_damage_far_into_a_long_file_is_given_its_line(read, form, word):
    before, after = (
        "".join(form(row) + "\n" for row in part) for part in (LONG[:1100], LONG[1101:])
    )
    damaged = form(f"{LONG[1100].rpartition(' ')[0]} {word}".strip())
    line = 2 + before.count("\n")
    with pytest.raises(ValueError, match=f"line {line}: "):
        read(f"{OPTIONS}{before}{damaged}\n{after}")


def test_a_dot_among_decimal_commas_is_not_guessed_at(read):
    rows = [row.replace(".", ",") for row in LONG]
    rows[-1] = rows[-1].replace("1,500000000e+03", "1.500")  # which may mean fifteen hundred
    with pytest.raises(ValueError, match="line"):
        read(OPTIONS + "\n".join(rows))


def test_rows_long_after_the_end_are_refused(read):
    with pytest.raises(ValueError, match=r"after .End."):
        read(version_2() + "\n" * 2 * PIECE + DATA)


def test_a_cut_in_the_last_number_is_seen_wherever_a_batch_ends(read):
    batch = PIECE // len(LONG[0])
    for count in range(batch - 2, batch + 6):
        with pytest.raises(ValueError, match=f"line {count + 1}: .* inside its last number"):
            read(OPTIONS + "\n".join(LONG[:count])[:-5])


def test_missing_huge_and_special_files(tmp_path):
    (tmp_path / "huge.s2p").touch()
    os.truncate(tmp_path / "huge.s2p", 3 * 2**30)
    for name, cause in [("gone.s2p", "No such file"), ("huge.s2p", "limit"), ("", "folder")]:
        with pytest.raises(ValueError, match=cause):
            read_touchstone(tmp_path / name)


def test_a_pickle_is_never_run(read, tmp_path):
    with pytest.raises(ValueError, match=r"data\.s2p"):
        read(f"cos\nmkdir\n(V{tmp_path / 'ran'}\ntR.")
    assert not (tmp_path / "ran").exists()


def test_no_data_order_is_needed_where_it_cannot_matter(read):
    reciprocal = (S + S.transpose(0, 2, 1)) / 2
    assert np.allclose(read(version_2("".join(lines(reciprocal)), extra="")).s, reciprocal)


def test_two_impedances_on_the_option_line_are_not_a_decimal_comma(read):
    assert list(read(PLAIN.replace("R 50", "R 50,75")).z0[0]) == [50, 75]


@pytest.mark.parametrize(
    ("name", "data"),
    [("a.s1p", lines(S, ((0, 0), (1, 0)))), ("a.s2p", lines(S * [1, np.nan]))],
    ids=["five columns", "NaN throughout"],
)
def test_entries_that_were_not_measured_are_nan(read, name, data):
    s = read(OPTIONS + "".join(data), name).s
    assert np.allclose(s[:, :, 0], S[:, :, 0])
    assert np.isnan(s[:, :, 1]).all()


def test_h_parameters_of_a_through(read):
    assert np.allclose(read("# GHz H RI R 50\n1 0 0 -1 0 1 0 0 0\n").s, [[0, 1], [1, 0]])


def test_free_format_numbers_need_no_last_newline(read):
    text = "# GHz S RI\n1 0.5 0.333333\n2 0.75 0.142857\n3 0.625 0.111111\n4 0.5 0.0625"
    assert read(text, "a.s1p").s[-1] == 0.5 + 0.0625j


def test_noise_parameters_are_kept(read):
    network = read(PLAIN + "1.5 0.7 0.6 60 0.4\n5.5 0.9 0.5 70 0.3\n")
    assert network.nfmin_db[[0, -1]] == approx([0.7, 0.9])
    assert network.rn[[0, -1]] == approx([20, 15])
