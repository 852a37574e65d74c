"""The commands that the manual shows, on the files that it speaks of."""

import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
from bench import OPEN, chain, measured, section, travel
from tolerance import approx

from skdelay import datasets, write_touchstone

SHOWN = {
    command: textwrap.dedent(output)
    for page in sorted((Path(__file__).parents[2] / "docs").glob("*.rst"))
    for command, output in re.findall(
        r"^   \$ skdelay (.*)\n((?:\n?   [^$\n].*\n)+)", page.read_text("utf-8"), re.MULTILINE
    )
}
README = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
SHOWN.update(re.findall(r"^\$ skdelay (.*)\n([^`]*)", README, re.MULTILINE))


def write_files():
    def board(metres, seed=0):
        f = np.linspace(20e6, 20e9, 1000)
        sections = [(46, 0.01), (53, metres), (46, 0.01)]
        return measured(chain(f, [(z, travel(f, m, 0.55, 6)) for z, m in sections]), seed)

    f, start_up = np.linspace(1e6, 500e6, 500), np.linspace(50e3, 900e6, 101)
    lead = (50, travel(board(0).f, 0.1))
    stepped = board(0.15, 2)
    stepped.s[300:, 1, 0] *= 0.8
    files = {
        "board.s2p": board(0.15),
        "short.s2p": board(0.05, 1),
        "stepped.s2p": stepped,
        "open.s1p": measured(chain(f, [section(f, 75, 10)], OPEN)),
        "long.s1p": measured(chain(start_up, [section(start_up, 50, 15)], OPEN)),
        "fixture.s2p": measured(chain(stepped.f, [lead, (30, travel(stepped.f, 0.04))])),
        "lead.s1p": measured(chain(stepped.f, [lead], OPEN)),
        "pair.s4p": datasets.differential_pair(skew=5e-12, noise=3e-4),
    }
    for name, network in files.items():
        write_touchstone(network, name)


def words(text):
    """Digits depend on the processor, so only the words around them are compared."""
    return re.sub(r"-?\d[\d.]*(e-\d+)?", "0", text).split()


def test_the_manual_shows_commands():
    assert len(SHOWN) >= 8


@pytest.mark.parametrize("command", SHOWN)
def test_what_the_manual_shows_is_printed(run, command):
    write_files()
    _, out, err = run(command)
    shown, more, _ = SHOWN[command].partition("...")
    assert words(out + err)[: len(words(shown)) if more else None] == words(shown)


def test_the_readmes_search_runs():
    names = {}
    exec(README.split("```python")[1].split("```")[0], names)
    assert [names["delay"], names["searched"]] == approx([1e-9, 1e-9], abs=5e-12)
    assert "Sdd21" in set(names["table"]["path"])


def test_the_command_says_how_it_knows_a_long_delay(run):
    write_files()
    for question in ("cable", "delay"):
        assert "by 2 degrees, and the lowest points show 1 of" in run(f"{question} long.s1p")[1]


def test_the_advice_on_a_bad_point_can_be_followed(run, line):
    line.s[[100, 250], 1, 0] += 0.2
    write_touchstone(line, "spur.s2p")
    status, out, _ = run("check spur.s2p")
    option = re.search(r"--drop \S*Hz", out)[0]
    assert (status, run(f"check spur.s2p {option}")[0]) == (1, 0)
    assert "the nearest is" in run("check spur.s2p --drop 1.234GHz")[2]
