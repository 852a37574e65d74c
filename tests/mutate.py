"""Which constants and guards of the numerics does no test hold?

    python tests/mutate.py [PATTERN] [--seconds 10] [--jobs 2]

A named constant is made three times as large, and if no test fails, a third as large. A guard is an
``if`` without an ``else``, and is switched off. PATTERN picks mutants by a regular expression on
their names, such as ``onset/phase.py _INSIDE``.

The tests are first run once, to see which of them reach each mutant. A mutant then meets those, the
likeliest first, until one fails or its seconds are up. So a survivor may yet fail a slower test.
It needs a system with ``fork``.
"""

import argparse
import ast
import importlib
import multiprocessing
import os
import pickle
import re
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from importlib.machinery import SourceFileLoader
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NUMERICS = ROOT / "skdelay" / "_numerics"
LIBRARIES = "pandas", "skrf", "sklearn.model_selection", "scipy.signal", "matplotlib.pyplot"


def is_number(node):
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def mutants_in(tree):
    """Each named constant and each guard of a module, by its name."""
    for node in tree.body:
        if isinstance(node, ast.Assign) and any(map(is_number, ast.walk(node.value))):
            name = ast.unparse(node.targets[0])
            yield from [(name, node)] * name.isupper()
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and not node.orelse:
            yield f"line {node.lineno}: if {ast.unparse(node.test)[:60]}", node


def scaled(value, factor):
    """`value` times `factor`, for a number or a sequence of them. Counts stay whole."""
    if isinstance(value, tuple | list):
        return type(value)(scaled(each, factor) for each in value)
    return max(round(value * factor), 1) if isinstance(value, int) else value * factor


def mutate(node, factor):
    if isinstance(node, ast.If):  # its condition may assign a name
        node.test = ast.BoolOp(ast.And(), [node.test, ast.Constant(False)])
    else:
        node.value = ast.Call(
            ast.Name("_scaled", ast.Load()), [node.value, ast.Constant(factor)], []
        )


def add_probes(file, tree):
    """Note each guard that acts, and each function that runs with the constants that it names."""
    for name, node in list(mutants_in(tree)):
        if isinstance(node, ast.If):
            node.body[:0] = ast.parse(f"_reached.add({(file, name)!r})").body
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
            keys = [(file, name) for name in ("", *filter(str.isupper, names))]
            place = bool(ast.get_docstring(node))
            node.body[place:place] = ast.parse(f"_reached.update({keys!r})").body


def load_with(edit, place, **names):
    """From now on, pass each module at or under `place` through `edit` as it is imported."""
    plain = SourceFileLoader.exec_module

    def exec_module(loader, module):
        if not (path := Path(loader.path)).is_relative_to(place):
            return plain(loader, module)
        tree = ast.parse(path.read_text())
        edit(str(path.relative_to(NUMERICS)), tree)
        vars(module).update(names)
        return exec(compile(ast.fix_missing_locations(tree), path, "exec"), vars(module))

    SourceFileLoader.exec_module = exec_module


class Watcher:
    """A plugin that keeps each test's seconds and what it reached, and those that fail."""

    def __init__(self, seconds=float("inf")):
        self.reached, self.tests, self.failed = set(), {}, []
        self.end = time.monotonic() + seconds

    def pytest_runtest_logreport(self, report):
        seconds, reached = self.tests.get(report.nodeid, (0, set()))
        self.tests[report.nodeid] = seconds + report.duration, reached | self.reached
        self.reached.clear()
        self.pytest_collectreport(report)

    def pytest_collectreport(self, report):
        self.failed += [report.nodeid] * report.failed

    def pytest_runtest_protocol(self):
        return True if time.monotonic() > self.end else None


def run_tests(watcher, *arguments):
    import pytest

    with open(os.devnull, "w") as nowhere, tempfile.TemporaryDirectory() as folder:
        for stream in (1, 2):
            os.dup2(nowhere.fileno(), stream)
        options = "--assert=plain", "--tb=no", "-p", "no:cacheprovider", f"--basetemp={folder}"
        status = pytest.main([*options, *arguments], [watcher])
    return next(filter(None, watcher.failed), status and "import")


def survey(file):
    """The seconds of each test in `file` that passes, and what it reaches."""
    watcher, shown = Watcher(), os.fdopen(os.dup(2), "w")
    load_with(add_probes, NUMERICS, _reached=watcher.reached)
    run_tests(watcher, file)
    for test in watcher.failed:
        print(f"{test} fails without any mutant, and is left out", file=shown, flush=True)
    return {test: found for test, found in watcher.tests.items() if test not in watcher.failed}


def trial(file, name, factor, tests, seconds):
    """The first of `tests` that the mutant fails, if any."""
    signal.alarm(int(3 * seconds) + 10)  # it may never end
    load_with(
        lambda _, tree: mutate(dict(mutants_in(tree))[name], factor),
        NUMERICS / file,
        _scaled=scaled,
    )
    return run_tests(Watcher(seconds), "-x", *tests)


def in_child(work, *arguments):
    """What `work` gives in a process of its own, or "no end" if that dies."""
    with tempfile.TemporaryFile() as file:

        def run():
            pickle.dump(work(*arguments), file)
            file.flush()
            os._exit(0)  # or it would wait for the threads of its parent

        child = multiprocessing.get_context("fork").Process(target=run)
        child.start()
        child.join()
        file.seek(0)
        return "no end" if child.exitcode else pickle.load(file)


class Campaign:
    def __init__(self, tests, seconds):
        self.tests, self.seconds, self.kills = tests, seconds, defaultdict(Counter)
        self.reaching = defaultdict(list)
        for test, (_, reached) in tests.items():
            for key in reached:
                self.reaching[key].append(test)

    def likeliest(self, file, name):
        """Tests that are quick, have stopped the file's other mutants, or are of the numerics."""
        own = self.reaching[file, name]
        # A constant may act through a cache that an earlier test has filled.
        tests = {*own, *self.reaching[file, ""]} if name.isupper() else own

        def cost(test):
            odds = (1 + 20 * self.kills[file][test]) * (10 if "/numerics/" in test else 1)
            return (self.tests[test][0] + 0.01) / odds / (10 if test in own else 1)

        total = 0
        for test in sorted(tests, key=cost):
            if total < self.seconds:
                yield test
            total += self.tests[test][0]

    def __call__(self, mutant):
        tests, failed = list(self.likeliest(*mutant)), None
        for factor in (3, 1 / 3)[: 1 + mutant[1].isupper()] * bool(tests):
            failed = failed or in_child(trial, *mutant, factor, tests, self.seconds)
        self.kills[mutant[0]][failed] += 1
        outcome = "killed" if failed else "survived" if tests else "unreached"
        print(f"{outcome:10}{' '.join(mutant)}", f"by {failed}" if failed else "", flush=True)
        return "constants" if mutant[1].isupper() else "guards", outcome


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    os.chdir(ROOT)
    sys.path.insert(0, str(ROOT))
    os.environ.update(OPENBLAS_NUM_THREADS="1", MPLBACKEND="agg")
    for library in (*LIBRARIES, "pytest"):  # once, for all the children
        importlib.import_module(library)
    mutants = [
        (file, name)
        for file in sorted(str(path.relative_to(NUMERICS)) for path in NUMERICS.rglob("*.py"))
        for name, _ in mutants_in(ast.parse((NUMERICS / file).read_text()))
        if re.search(options.pattern, f"{file} {name}")
    ]
    files, tests = sorted(map(str, Path("tests").rglob("test_*.py"))), {}
    with ThreadPoolExecutor(options.jobs) as pool:
        for found in pool.map(lambda file: in_child(survey, file), files):
            tests |= found
        counts = Counter(pool.map(Campaign(tests, options.seconds), mutants))
    for (kind, outcome), count in sorted(counts.items()):
        print(f"{count} {kind} {outcome}")


if __name__ == "__main__":
    main()
