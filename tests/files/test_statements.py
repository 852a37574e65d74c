"""What a file states is used, and nothing is guessed in silence."""

import re
import warnings

import numpy as np
import pytest

F = np.linspace(1e9, 3e9, 21)
H = 0.7 * np.exp(-2j * np.pi * F * 1.1e-9) * F / 3e9
DB, RADIANS = 20 * np.log10(np.abs(H)), np.angle(H)

SWEEPS = {
    "Freq (Hz)": F,
    "Frequency [kHz]": F / 1e3,
    "f/GHz": F / 1e9,
    "Angular frequency (rad/s)": 2 * np.pi * F,
    "omega (Grad/s)": 2 * np.pi * F / 1e9,
    "Wavelength (mm)": 299_792_458e3 / F,
}
SIZES = {"S21 (dB)": DB, "S21 (mdB)": 1e3 * DB, "|S21|^2": abs(H) ** 2, "S21 mag (linear)": abs(H)}
ANGLES = {
    "S21 (deg)": np.degrees(RADIANS),
    "S21 phase (rad)": RADIANS,
    "S21 phase (mrad)": 1e3 * RADIANS,
}
PARTS = [("S21 (real)", "S21 (imag)"), ("r S[2,1]", "i S[2,1]")]
NOTES = ["Z0 = 7.500000E+01", "Zref=75", "Reference impedance: 75 ohm", "! Points=21, Z0=75"]


def table(columns, separator=",", notes=""):
    rows = [separator.join(f"{v:.13g}" for v in row) for row in zip(*columns.values(), strict=True)]
    body = "\n".join(rows)
    body = body.replace(".", ",") if separator == ";" else body
    return f"{notes}\n{separator.join(columns)}\n{body}\n"


def random_table(rng):
    def one(choices):
        return list(choices)[rng.integers(len(choices))]

    values = dict(zip(one(PARTS), (H.real, H.imag), strict=True))
    if rng.random() < 0.7:
        values = dict([one(SIZES.items()), one(ANGLES.items())])
    values |= {"S21 u(Mag)": 0.002 + 0 * F} if rng.random() < 0.3 else {}
    return table(dict([one(SWEEPS.items())]) | values, one(",;\t"), one(NOTES))


def is_right(network):
    return np.allclose(network.f, F, rtol=1e-9) and np.allclose(network.s[:, -1, 0], H, atol=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_reads_back_and_nonsense_is_never_read_differently_in_silence(read, seed):
    text = random_table(np.random.default_rng(seed))
    network = read(text)
    assert is_right(network)
    assert (network.z0 == 75).all()
    notes, heading, body = text.split("\n", 2)
    for word in re.finditer(r"[A-Za-z]+", heading):
        changed = f"{notes}\n{heading[: word.start()]}qxv{heading[word.end() :]}\n{body}"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                assert is_right(read(changed)) or caught, changed[:150]
            except ValueError:
                continue


PLAIN = {"Freq (Hz)": F, "S21 (dB)": DB, "S21 (deg)": np.degrees(RADIANS)}


@pytest.mark.parametrize(
    ("text", "ohms"),
    [
        (table(PLAIN, ";", "Z0;75,5"), [75.5, 75.5]),
        (table(PLAIN, ",", "Port 1 impedance: 50\nPort 2 impedance: 75"), [50, 75]),
        (table(PLAIN, ",", "Z0 = 50, 75"), [50, 75]),
        (table(PLAIN | {"Z0": 75 + 0 * F}), [75, 75]),
        (table(PLAIN | {"Z0 (Ohm) port 1": 50 + 0 * F, "Z0 (Ohm) port 2": 75 + 0 * F}), [50, 75]),
    ],
    ids=["decimal comma", "each port", "list", "column", "columns"],
)
def test_a_stated_impedance(read, text, ohms):
    assert read(text).z0[0].tolist() == ohms


def test_a_remark_is_not_a_setting(read):
    text = table(PLAIN, notes="Part: microstrip with a Z0=28 ohm section")
    assert (read(text, z0=50).z0 == 50).all()
    with pytest.warns(UserWarning, match="'Z0=28' is part of a remark"):
        assert (read(text).z0 == 50).all()


def test_a_unit_above_the_headings(read):
    columns = {"Freq": F / 1e3, "S21 (dB)": DB, "S21 (deg)": np.degrees(RADIANS)}
    assert is_right(read(table(columns, notes="Frequency unit: kHz")))
    with pytest.raises(ValueError, match="has no unit"):
        read(table(columns))
    with pytest.raises(ValueError, match="'cycles'"):
        read(table(columns, notes="Frequency unit: cycles"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(PLAIN).replace("(deg)", "phase (turns)"), "the unit 'turns'"),
        (table(PLAIN).replace("(Hz)", "(rpm)"), "the unit 'rpm'"),
        (table(PLAIN).replace(",", "\t", 2).replace("\n1000000000,", "\nn/a,"), "line 3"),
        (table(PLAIN).split("\n", 2)[2], "no headings"),
        (table(PLAIN | {"Z0 left": 50 + 0 * F, "Z0 right": 75 + 0 * F}), "which port"),
        (
            '["port 1","LEFT"]\n("port 1","mode 1",1,"port 1",1,"transmission")\n1 2 3\n',
            "Lumerical",
        ),
    ],
    ids=["phase", "frequency", "first row", "no headings", "two references", "Lumerical"],
)
def test_a_refusal_names_the_true_cause(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def numbers(*columns, separator=" "):
    return table(dict(zip("abcdefghi", columns, strict=False)), separator).split("\n", 2)[2]


def citi(data, more=""):
    head = "".join(f"DATA {name} RI\n" for name in data)
    blocks = "".join(f"BEGIN\n{numbers(v.real, v.imag, separator=',')}END\n" for v in data.values())
    sweep = f"VAR_LIST_BEGIN\n{numbers(F)}VAR_LIST_END\n"
    return f"CITIFILE A.01.00\nVAR freq MAG 21\n{head}{sweep}{blocks}{more}"


ONE_PORT = "# Hz S RI R 50\n" + numbers(F, H.real, H.imag)
FORMS = {
    "CITI with Zo": citi({"S[1,1]": H, "Zo[1]": 50 + 0j * F}),
    "bare Y": citi({"Y": (1 - H) / (1 + H) / 50}),
    "empty package": citi({"S[1,1]": H}, "CITIFILE A.01.00\nNAME STATE\n"),
    "MDIF unit": "BEGIN ACDATA\n% Freq(GHz) S[1,1](complex)\n"
    f"{numbers(F / 1e9, H.real, H.imag)}END\n",
    "MDIF names": f"BEGIN ACDATA\n# Hz S RI R 50\n% Freq S11\n{numbers(F, H.real, H.imag)}END\n",
    "as sent": f"BEGIN\n#4{len(ONE_PORT):04}!Analyser\n{ONE_PORT}END\n",
    "remarks": f"# Measured on the second bench\n{ONE_PORT}",
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(read, form):
    assert is_right(read(FORMS[form]))


def test_a_port_impedance_in_citi(read):
    assert (read(citi({"S[1,1]": H, "Zo[1]": 75 + 0j * F})).z0 == 75).all()
