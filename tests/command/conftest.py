import pytest

from skdelay import datasets, remove_delay
from skdelay._command.arguments import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, line):
    monkeypatch.chdir(tmp_path)
    line.write_touchstone("line.s2p")
    remove_delay(line, [0.15e-9, 0]).write_touchstone("early.s2p")
    datasets.differential_pair(n=300, skew=5e-12).write_touchstone("pair.s4p")

    def run(*arguments):
        try:
            status = main([word for text in arguments for word in text.split(" ")])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
