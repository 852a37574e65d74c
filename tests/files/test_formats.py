"""CSV, CITI and MDIF, and damage to any format."""

import warnings

import numpy as np
import pytest
import skrf
from skrf.networkSet import NetworkSet

from skdelay import read_network

F = np.array([1.5, 2.5, 3.5, 4.5]) * 1e9
S = np.random.default_rng(0).uniform(-0.6, 0.6, (4, 2, 2, 2)).round(4) @ [1, 1j]
H = S[:, 1, 0]
DB, DEGREES = 20 * np.log10(np.abs(H)), np.angle(H, deg=True)
ORDER = [(0, 0), (1, 0), (0, 1), (1, 1)]
PARTS = [part for entry in ORDER for part in (S[:, *entry].real, S[:, *entry].imag)]


def rows(*columns, between=","):
    return "".join(between.join(f"{v:.9e}" for v in row) + "\n" for row in np.transpose(columns))


CSV = "Frequency,S21_Real,S21_Imag\n" + rows(F, H.real, H.imag)
CITI_HEAD = "CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 4\n"
CITI_LIST = f"VAR_LIST_BEGIN\n{rows(F)}VAR_LIST_END\n"
CITI = (
    CITI_HEAD
    + "".join(f"DATA S[{i + 1},{j + 1}] RI\n" for i, j in ORDER)
    + CITI_LIST
    + "".join(f"BEGIN\n{rows(S[:, *k].real, S[:, *k].imag)}END\n" for k in ORDER)
)
MDIF = (
    "BEGIN ACDATA\n# Hz S RI R 50\n% F n11x n11y n21x n21y n12x n12y n22x n22y\n"
    f"{rows(F, *PARTS, between=' ')}END\n"
)
TOUCHSTONE = "# Hz S RI R 50\n" + rows(F, *PARTS, between=" ")


ONE_PATH = {
    "real and imaginary": CSV,
    "analyser": "!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n"
    f"{rows(F, DB, DEGREES)}END\n",
    "units in the header": "Freq [GHz],mag(S21),ang(S21) [rad]\n"
    + rows(F / 1e9, abs(H), np.angle(H)),
    "preamble": "Operator,Bench 3\nDate,2026-01-05\n\n" + CSV,
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "tabs in UTF-16": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "quoted, with a margin": "".join(
        '"' + '","'.join(row.split(",")) + '",,\n' for row in CSV.split()
    ),
    "CITI in segments": f"{CITI_HEAD}DATA S[2,1] DBANGLE\nSEG_LIST_BEGIN\nSEG 1.5e9 4.5e9 4\n"
    f"SEG_LIST_END\nBEGIN\n{rows(DB, DEGREES)}END\n",
}


@pytest.mark.parametrize("content", ONE_PATH.values(), ids=ONE_PATH)
def test_one_path_is_read_and_the_rest_is_absent(read, content):
    network = read(content)
    assert np.allclose(network.f, F)
    assert np.allclose(network.s[:, 1, 0], H)
    assert np.isnan(network.s).sum() == 3 * len(F)


@pytest.mark.parametrize("content", [CITI, MDIF, TOUCHSTONE], ids=["CITI", "MDIF", "Touchstone"])
def test_formats_are_told_apart_by_content(read, content):
    network = read(content)
    assert np.allclose(network.f, F)
    assert np.allclose(network.s, S)


def test_mdif_as_scikit_rf_writes_it(read, tmp_path):
    network = skrf.Network(f=F, f_unit="Hz", s=S, z0=75, name="one")
    NetworkSet([network]).write_mdif(str(tmp_path / "a.mdf"))
    back = read_network(tmp_path / "a.mdf")
    assert np.allclose(back.s, S)
    assert (back.z0 == 75).all()


REFUSED = {
    "S21.* has no phase": "Freq(Hz),S21(DB)\n" + rows(F, DB),
    "no magnitude": "Freq(Hz),S21(DEG)\n" + rows(F, DEGREES),
    "degrees or radians": "Freq(Hz),S21 mag,S21 phase\n" + rows(F, abs(H), np.angle(H)),
    "has no unit": "Freq,S21 re,S21 im\n" + rows(F / 1e9, H.real, H.imag),
    "decimal commas mixed": CSV.replace(".", ","),
    "no END": CITI.removesuffix("END\n"),
    "declares 4 blocks of data and holds 3": CITI[: CITI.rindex("BEGIN")],
    "cut short": MDIF.removesuffix("END\n"),
    "several networks .bias=1; bias=2": f"VAR bias = 1\n{MDIF}VAR bias = 2\n{MDIF}",
}


@pytest.mark.parametrize(("cause", "content"), REFUSED.items(), ids=REFUSED)
def test_what_is_ambiguous_is_refused_with_its_cause(read, cause, content):
    with pytest.raises(ValueError, match=f"data.txt: .*{cause}"):
        read(content)


VERSION_2 = (
    "[Version] 2.0\n# Hz S RI\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
    "[Reference] 50 75\n"
    f"[Number of Frequencies] 4\n[Network Data]\n{rows(F, *PARTS, between=' ')}"
    "[Noise Data]\n2e9 1 0.5 30 20\n[End]\n"
)
JUNK = [*b'! # [ ] % , ; " - . e 0 nan inf 1e999 99999999999 END BEGIN \xff'.split(), b"\n", b"\0"]


def damage(data, rng):
    for _ in range(rng.integers(1, 4)):
        start = rng.integers(len(data) + 1)
        stop = start + rng.choice([0, 1, 5, 60])
        middle = [b"", JUNK[rng.integers(len(JUNK))], 2 * data[start:stop]][rng.integers(3)]
        data = data[:start] + middle + data[stop:]
    return data


@pytest.mark.parametrize(
    "content",
    [CSV, CITI, MDIF, TOUCHSTONE, VERSION_2],
    ids=["CSV", "CITI", "MDIF", "version 1", "version 2"],
)
def test_a_damaged_file_gives_a_network_or_a_value_error(read, content, rng):
    outcomes = set()
    for _ in range(400):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*data.txt: ", UserWarning)
                network = read(damage(content.encode(), rng))
            outcomes.add(bool(np.isfinite(network.f).all() and not np.isinf(network.s).any()))
        except ValueError as error:
            outcomes.add("refused" if "data.txt: " in str(error) else str(error))
    assert outcomes == {True, "refused"}
