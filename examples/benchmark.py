"""Speed, as ratios within one run.

    python examples/benchmark.py [NAME ...] [--file TOUCHSTONE]

The names are networks, command, sweeps, dense, scaling, tenfold, ports, batch and models; all of
them take some minutes. `models` needs ngspice, and fits the given file or else a generated cable.
Each measurement runs in a fresh process, so that it is a first call with a memory peak of its own.
"""

import argparse
import contextlib
import io
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import skrf
from circuits import package, sample
from scipy import linalg
from skrf.calibration.deembedding import IEEEP370_FD_QM
from skrf.vectorFitting import VectorFitting

from skdelay import (
    CausalFourierContinuation,
    DelayedRationalModel,
    DelayEstimator,
    DelayFeatures,
    FrequencyBand,
    check_causality,
    check_quality,
    compare_delays,
    datasets,
    find_arrivals,
    group_delay,
    measure_cable,
    read_touchstone,
    resample,
    time_response,
)


def timed(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def with_memory(work, *arguments):
    result = work(*arguments)
    unit = 1 if sys.platform == "darwin" else 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**30


def fresh(work, *arguments):
    """The result of `work` in a new process, and that process's peak memory in GiB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(with_memory, work, *arguments).result()


def channel(ports, points, f=None):
    """Noisy lossy paths, no two alike, so that no work can be shared between them."""
    rng = np.random.default_rng(0)
    f = np.linspace(40e9 / points, 40e9, points) if f is None else f
    s = np.empty((points, ports, ports), dtype=complex)
    for i, j in np.ndindex(ports, ports):
        loss = rng.uniform(0.1, 2) * np.sqrt(1j * f / f[-1])
        path = rng.uniform(0.05, 0.5) * np.exp(-2j * np.pi * f * rng.uniform(0.1e-9, 3e-9) - loss)
        s[:, i, j] = path + rng.normal(0, 1e-3, (points, 2)) @ [1, 1j]
    return skrf.Network(f=f, f_unit="Hz", s=s, name="channel")


def save(network, folder, name="channel"):
    path = Path(folder, f"{name}.s{network.nports}p")
    network.write_touchstone(str(path), format_spec_A="{:.6e}", format_spec_B="{:.6e}")
    return path


def read(path):
    network = skrf.Network()
    network.read_touchstone(str(path))
    return network


def continuation(points):
    """Seconds for the fit, and its largest error midway between the points."""
    f, h, _ = datasets.four_pole(2 * points - 1)
    model = CausalFourierContinuation(M=points, b=4, xi=1e-13)
    return timed(model.fit, f[::2], h[::2]), np.abs(model.predict(f[1::2]) - h[1::2]).max()


def dense_svd(points):
    phases = np.outer(np.linspace(0, np.pi / 4, points), np.arange(points))
    return timed(lambda a: linalg.svd(a, False), np.vstack([np.cos(phases), -np.sin(phases)]))


def dense():
    (ours, error), theirs = fresh(continuation, 4001)[0], fresh(dense_svd, 4001)[0]
    print(f"4,001 points: {theirs / ours:.0f} times quicker than a dense SVD ({ours:.2f} s against")
    print(f"  {theirs:.1f} s), error between the points {error:.0e}")


def scaling():
    (small, _), _ = fresh(continuation, 10_001)
    (large, error), memory = fresh(continuation, 100_001)
    print(f"10,001 to 100,001 points: {large / small:.1f} times the time ({large:.1f} s),")
    print(f"  {memory:.2f} GiB, error between the points {error:.0e}")


def ieee_370(network):
    with contextlib.redirect_stdout(io.StringIO()):
        IEEEP370_FD_QM().check_se_quality(network)


TASKS = {
    "DelayEstimator().fit": DelayEstimator().fit,
    "check_causality": check_causality,
    "check_quality": check_quality,
    "edge": DelayEstimator(method="edge").fit,
    "continuation": DelayEstimator(method="continuation").fit,
    "group_delay": group_delay,
    "compare_delays": lambda network: compare_delays(network, network),
    "time_response": time_response,
    "find_arrivals": find_arrivals,
    "measure_cable": measure_cable,
    "resample": lambda network: resample(network, np.linspace(0, network.f[-1], len(network))),
    "IEEE 370 checks": ieee_370,
}


def after_reading(task, path):
    return timed(TASKS[task], read_touchstone(path))


def least(work, *arguments):
    return min(fresh(work, *arguments)[0] for _ in range(3))


def networks():
    for ports, points in ((4, 10_001), (16, 2001), (40, 401)):
        with tempfile.TemporaryDirectory() as folder:
            path = save(channel(ports, points), folder)
            theirs = least(timed, read, path)
            print(f"{ports} ports x {points:,} points, over scikit-rf's read of {theirs:.2f} s:")
            times = {"read_touchstone": least(timed, read_touchstone, path)}
            tasks = list(TASKS)[: None if ports == 4 else 8]  # the rest are for few ports
            times |= {task: least(after_reading, task, path) for task in tasks}
            for task, seconds in times.items():
                print(f"  {task:24}{seconds / theirs:5.1f} ({seconds:.2f} s)")


def process(*arguments):
    def run():
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    return min(timed(run) for _ in range(5))


def command():
    with tempfile.TemporaryDirectory() as folder:
        path = str(save(channel(2, 4001), folder))
        ours = process("-m", "skdelay", path)
        theirs = process("-c", f"import skrf; skrf.Network().read_touchstone({path!r})")
    print(f"The command on a two-port: {ours / theirs:.1f} times only reading it ({ours:.2f} s)")


def on_sweep(f):
    h = np.exp(-2j * np.pi * f * 1e-9 - np.sqrt(1j * f / f[-1]))
    steps = (CausalFourierContinuation().fit, DelayEstimator().fit, check_causality)
    return [timed(step, f, h) for step in steps]


def sweeps():
    n, top = 10_001, 40e9
    kinds = {
        "uniform": np.linspace(0, top, n),
        "offset": np.linspace(1.3e6, top, n),
        "rounded": np.array([float(f"{f:.5e}") for f in np.linspace(1.3e6, top, n)]),
        "band-pass": np.linspace(0.3 * top, top, n),
        "segmented": np.r_[np.geomspace(1e5, 8e8, 2000, False), np.linspace(8e8, top, n - 2000)],
        "log": np.geomspace(1e6, top, n),
        "fold": np.delete(np.linspace(0, top, 15_001), np.s_[1:-1:3]),
    }
    print("10,001 points, seconds: continuation, delay, causality")
    for kind, f in kinds.items():
        print(f"  {kind:10}", *(f"{seconds:5.2f}" for seconds in fresh(on_sweep, f)[0]))


def again(task, ports, points):
    """The seconds of a later call, which has none of the costs of a first."""
    warnings.simplefilter("ignore", UserWarning)
    work = TASKS.get(task) or DelayedRationalModel().fit
    work(channel(2, 1001))
    return timed(work, channel(ports, points))


def growth(task, small, large):
    """The median ratio of five pairs of runs. They alternate, since a machine's speed drifts."""
    times = np.array([[fresh(again, task, *size)[0] for size in (small, large)] for _ in range(5)])
    return f"{np.median(times[:, 1] / times[:, 0]):6.1f} ({np.median(times[:, 1]):4.1f} s)"


def tenfold():
    print("Times as long, for 10 times the points, and for 10.2 times the entries:")
    for task in [*list(TASKS)[:-1], "DelayedRationalModel"]:
        points = growth(task, (2, 10_001), (2, 100_001))
        print(f"  {task:23}{points}{growth(task, (5, 1001), (16, 1001))}")


def both(count):
    network = channel(count, 10_001)
    return timed(DelayEstimator().fit, network), timed(check_causality, network)


def ports():
    small, (large, memory) = fresh(both, 8)[0], fresh(both, 32)
    print("8 to 32 ports x 10,001 points, 16 times the entries:")
    for name, before, after in zip(("delay", "causality"), small, large, strict=True):
        print(f"  {name} takes {after / before:.1f} times as long ({after:.1f} s)")
    print(f"  {memory:.2f} GiB")


def lot(paths, jobs):
    return timed(DelayFeatures(n_jobs=jobs).fit_transform, paths)


def batch():
    with tempfile.TemporaryDirectory() as folder:
        paths = [save(channel(2, 2001), folder)] * 1000
        one, two = (lot(paths, jobs) for jobs in (1, 2))
    print(f"1,000 two-port files: two cores are {one / two:.2f} times one ({two:.0f} s)")


def simulate(netlist, ports, top):
    """Seconds that ngspice takes for 40 ns of a step into `netlist`, and its number of elements."""
    lines = netlist.read_text().splitlines()
    name = next(line for line in lines if line.upper().startswith(".SUBCKT")).split()[1]
    pins, step = [f"p{k}" for k in range(ports)], 1 / (40 * top)
    deck = ["bench", f".include {netlist.name}", f"V1 in 0 PULSE(0 1 0.1n {1 / top} 1 1 3)"]
    deck += [f"R{k} {pin} {'0' if k else 'in'} 50" for k, pin in enumerate(pins)]
    deck += [f"X1 {' '.join(pins)} {name}", f".tran {step} 40n 0 {step}", ".print tran v(p1)"]
    netlist.with_suffix(".cir").write_text("\n".join([*deck, ".end\n"]))
    run = partial(subprocess.run, cwd=netlist.parent, check=True, capture_output=True, timeout=300)
    elements = sum(line[:1].isalpha() for line in lines)
    try:
        return f"{timed(run, ['ngspice', '-b', netlist.with_suffix('.cir').name]):.1f} s", elements
    except subprocess.TimeoutExpired:
        return "over 300 s", elements


def delayed_model(network, netlist, target, relative="auto"):
    model = DelayedRationalModel(target_error=target, relative_error=relative)
    seconds = timed(model.fit, network)
    model.write_spice(netlist)
    return seconds, model.rms_error_, len(model.poles_)


def vector_fit(network, netlist, most_poles):
    model = VectorFitting(network)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it is not made passive, which would only add time
        seconds = timed(partial(model.auto_fit, model_order_max=most_poles))
    model.write_spice_subcircuit_s(str(netlist))
    entries = np.ndindex(network.s.shape[1:])
    errors = [model.get_model_response(i, j, network.f) - network.s[:, i, j] for i, j in entries]
    return seconds, np.sqrt(np.mean(np.abs(errors) ** 2)), model.get_model_order(model.poles)


def models(file=None):
    cable = datasets.differential_pair(14e-9, common_lag=0.3e-9, n=1500, f_max=15e9, noise=1e-3)
    long = FrequencyBand(None, 15e9).fit_transform(read_touchstone(file)) if file else cable
    ours = {"DelayedRationalModel": (delayed_model, 0.01)}
    ours["  relative_error=None"] = (delayed_model, 0.01, None)
    plain = {"auto_fit": (vector_fit, 100)}
    cases = [
        (long.name, long, ours | plain | {"  up to 1,000 poles": (vector_fit, 1000)}),
        ("package", sample(package, 0)[0], {"ours, to 5e-5": (delayed_model, 5e-5)} | plain),
    ]
    for title, network, fits in cases:
        print(f"{title}, {network.nports} ports x {len(network):,} points:")
        for label, (fit, *options) in fits.items():
            with tempfile.TemporaryDirectory() as folder:
                netlist = Path(folder, "model.sp")
                seconds, error, poles = fresh(fit, network, netlist, *options)[0]
                simulation, elements = simulate(netlist, network.nports, network.f[-1])
            print(
                f"  {label:22} error {error:.1e}, {poles} poles, {elements} elements; "
                f"fit {seconds:.2f} s, ngspice {simulation}",
                flush=True,
            )


if __name__ == "__main__":
    every = (networks, command, sweeps, dense, scaling, tenfold, ports, batch, models)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--file")
    options = parser.parse_args()
    if unknown := set(options.names) - set(parts):
        parser.error(f"unknown name {unknown.pop()!r}")
    parts["models"] = partial(models, options.file)
    for name in options.names or parts:
        parts[name]()
