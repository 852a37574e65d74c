"""Speed, as ratios within one run.

    python examples/benchmark.py [NAME ...]

The names are dense, scaling, networks, sweeps, ports and batch; all of them take a few minutes.
Each measurement runs in a fresh process, so that it is a first call with a memory peak of its own.
"""

import contextlib
import io
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import skrf
from scipy import linalg
from skrf.calibration.deembedding import IEEEP370_FD_QM

from skdelay import (
    CausalFourierContinuation,
    DelayEstimator,
    DelayFeatures,
    check_causality,
    datasets,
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


def channel(ports, points):
    """Noisy lossy paths, no two alike, so that no work can be shared between them."""
    rng = np.random.default_rng(0)
    f = np.linspace(40e9 / points, 40e9, points)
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
    print(f"  {theirs:.1f} s; target 50), error between the points {error:.0e} (target 1e-9)")


def scaling():
    (small, _), _ = fresh(continuation, 10_001)
    (large, error), memory = fresh(continuation, 100_001)
    print(
        f"10,001 to 100,001 points: {large / small:.1f} times the time ({large:.1f} s; target 20),"
    )
    print(f"  {memory:.2f} GiB (target 2), error between the points {error:.0e}")


def ieee_370(network):
    with contextlib.redirect_stdout(io.StringIO()):
        IEEEP370_FD_QM().check_se_quality(network)


TASKS = {
    "DelayEstimator().fit": DelayEstimator().fit,
    "check_causality": check_causality,
    "minimum-phase reading": DelayEstimator(method="minimum_phase").fit,
    "IEEE 370 checks": ieee_370,
}


def beside_read(task, path):
    return timed(TASKS[task], read(path)), min(timed(read, path) for _ in range(3))


def networks():
    for ports, points in ((4, 10_001), (16, 2001)):
        print(f"{ports} ports x {points:,} points, over scikit-rf's read (targets: 10, 10):")
        with tempfile.TemporaryDirectory() as folder:
            path = save(channel(ports, points), folder)
            for task in TASKS:
                seconds, reading = fresh(beside_read, task, path)[0]
                print(f"  {task:24}{seconds / reading:5.1f} ({seconds:.2f} s)")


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


def both(count):
    network = channel(count, 10_001)
    return timed(DelayEstimator().fit, network), timed(check_causality, network)


def ports():
    small, (large, memory) = fresh(both, 8)[0], fresh(both, 32)
    allowed = 4 * 16 * 10_001 * 32**2 / 2**30 + 1
    print("8 to 32 ports x 10,001 points, 16 times the entries:")
    for name, before, after in zip(("delay", "causality"), small, large, strict=True):
        print(f"  {name} takes {after / before:.1f} times as long ({after:.1f} s)")
    print(f"  {memory:.2f} GiB (target {allowed:.2f})")


def lot(paths, jobs):
    return timed(DelayFeatures(n_jobs=jobs).fit_transform, paths)


def batch():
    with tempfile.TemporaryDirectory() as folder:
        paths = [save(channel(2, 2001), folder)] * 1000
        one, two = (lot(paths, jobs) for jobs in (1, 2))
    print(
        f"1,000 two-port files: two cores are {one / two:.2f} times one ({two:.0f} s; target 1.6)"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (dense, scaling, networks, sweeps, ports, batch)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"unknown name {unknown.pop()!r}; choose from {', '.join(parts)}")
    for name in sys.argv[1:] or parts:
        parts[name]()
