"""How right each answer is, in the figure that its user reads: on ideal data, and on a bench.

    python examples/answers.py

The bench adds noise of 3e-4 and the ripple of a calibration, up to about 0.005. It takes a minute.
"""

import warnings
from collections import Counter

import circuits
import numpy as np
from bench import OPEN, SHORT, chain, in_series, measured, section, travel, two_port
from skrf.vectorFitting import VectorFitting

from skdelay import (
    DelayedRationalModel,
    check_quality,
    compare_lines,
    measure_cable,
    remove_delay,
    time_response,
)

CASES = 40
F = np.linspace(20e6, 20e9, 1000)


def dielectric(f, tangent, middle):
    """The refractive index of a wideband Debye material, over its value at `middle` hertz."""
    spread = np.log((1e12 + 1j * f) / (1e3 + 1j * f)) - np.log(1e12 / middle)
    return np.sqrt(1 + 2 * tangent / np.pi * spread)


def cable(draw):
    """3 to 60 m behind a test lead, on a handheld analyser's 401 points."""
    metres, speed, ohms = draw(3, 60), draw(0.66, 0.85), draw(48, 78)
    f = np.linspace(1, 401, 401) * draw(0.2, 0.4) * 3e8 * speed / (2 * metres) + 1e5
    z, own = section(f, ohms, metres - 0.3, speed, draw(0.2, 1))
    index, load = dielectric(f, draw(2e-4, 1e-3), 1e8), [OPEN, SHORT, None][int(draw(0, 3))]
    return (
        chain(f, [section(f, 50, 0.3, speed), (z / index, own * index)], load),
        metres,
        speed,
        ohms,
    )


def length(draw, bench):
    network, metres, speed, _ = cable(draw)
    found = measure_cable(bench(network), velocity_factor=speed)
    low, high = found.length_interval
    return 100 * abs(found.length / metres - 1), low <= metres <= high


def cable_impedance(draw, bench):
    network, _, _, ohms = cable(draw)
    found = measure_cable(bench(network))
    low, high = found.impedance_interval
    return 100 * abs(found.impedance / ohms - 1), low <= ohms <= high


def permittivity(draw, bench):
    index = np.sqrt(draw(3, 4.5)) * dielectric(F, draw(0.003, 0.02), 1e9)
    ohms, launch = draw(44, 56), (draw(35, 65), travel(F, draw(0.002, 0.01)))
    short, long = (
        bench(chain(F, [launch, (ohms, travel(F, metres, 1, 0) * index), launch]))
        for metres in (0.05, 0.15)
    )
    found = compare_lines(short, long, length=0.1)["permittivity"]
    return 100 * np.abs(found / (index**2).real - 1)[F >= 1e9].max(), np.nan


def sections(draw):
    ohms, metres, loss = draw(30, 80, 5), draw(0.025, 0.06, 5), draw(1, 4)

    def board(f):
        return chain(f, [section(f, z, m, 0.5, loss) for z, m in zip(ohms, metres, strict=True)])

    return board, ohms, (2 * np.cumsum(metres) - metres) / 1.5e8


def step(draw, bench):
    """Against the same board on a sweep 64 times as fine, summed plainly."""
    board, rise, f = sections(draw)[0], 100e-12, (np.arange(64_000) + 0.5) * 20e9 / 64_000
    times = np.linspace(0, 6e-9, 61)
    spectrum = board(f).s[:, 1, 0] * np.exp(-((2 * np.pi * f * rise / 2.5631) ** 2) / 2)
    truth = 0.5 + (np.exp(2j * np.pi * np.outer(times, f)) @ (spectrum / f)).imag * 2 * f[0] / np.pi
    truth -= truth[0]
    table = time_response(bench(board(F)), entries="S21", rise_time=rise, times=times)
    held = (table["low"] <= truth) & (truth <= table["high"])
    return 1e3 * np.abs(table["value"] - truth).max(), held.mean()


def long_cable(draw, bench):
    """On an analyser's start-up sweep, from one to four times its alias-free range."""
    f, ohms, load = np.linspace(50e3, 900e6, 101), (50, 75)[draw() < 0.5], (OPEN, 0)[draw() < 0.5]
    metres = draw(11, 44)
    network = bench(chain(f, [section(f, ohms, metres, decibels=draw(0.1, 0.4))], load))
    found = measure_cable(network, velocity_factor=0.66)
    if found.status != "ok":
        return np.nan, True
    low, high = found.length_interval
    return 100 * abs(found.length / metres - 1), low <= metres <= high


def impedance(draw, bench):
    board, ohms, middles = sections(draw)
    table = time_response(bench(board(F)), kind="impedance", entries="S11", times=middles)
    return 100 * np.abs(table["value"] / ohms - 1).max(), np.nan


def model_resistance(draw, bench, model=True):
    """Of an inductor in series, and so its Q."""
    f = np.geomspace(10e6, 2e9, 201)
    z = draw(0.1, 1) * (1 + np.sqrt(1j * f / 2e8)) + 2j * np.pi * f * draw(5e-9, 40e-9)
    network = in_series(f, z)
    s = DelayedRationalModel().fit(bench(network)).predict(f) if model else bench(network).s
    return 100 * np.abs((100 * s[:, 0, 0] / s[:, 1, 0]).real / z.real - 1).max(), np.nan


def data_resistance(draw, bench):
    return model_resistance(draw, bench, model=False)


def lumped_parts():
    """The worst error in the figure that a user reads: of the data, scikit-rf's fit and ours."""
    f, g = np.geomspace(1e4, 1e9, 401), np.geomspace(10e6, 2e9, 201)
    s, ohms = 2j * np.pi * f, 0.4 * (1 + np.sqrt(1j * g / 2e8)) + 2j * np.pi * g * 33e-9
    banks = [(1, 1e-3, 1e9, 2e-8), (1, 0.01, 3e-4, 2e-9), (10, 5e-3, 1e-5, 1e-9)]
    banks += [(20, 0.03, 1e-7, 7e-10), (1, 0.01, 1e-8, 2e-11)]
    z = 1 / sum(count / (r + 1 / (s * c) + s * henries) for count, r, c, henries in banks)
    supply = two_port(f, z / (z + 25), z / (z + 25), -25 / (z + 25))
    figures = (
        lambda m: 25 * m[:, 1, 0] / (1 - m[:, 1, 0]) / z,
        lambda m: (100 * m[:, 0, 0] / m[:, 1, 0]).real / ohms.real,
    )
    cases = [("supply", supply, noise, figures[0], (4, 5)) for noise in (0, 1e-6)]
    cases += [("inductor", in_series(g, ohms), noise, figures[1], (8, 0)) for noise in (0, 1e-5)]
    for name, exact, noise, figure, (real, pairs) in cases:
        network = measured(exact, noise=noise, residue=0)
        peer, ours = VectorFitting(network), DelayedRationalModel().fit(network)
        peer.vector_fit(real, pairs, init_pole_spacing="log")
        theirs = [[peer.get_model_response(i, j, exact.f) for j in (0, 1)] for i in (0, 1)]
        results = network.s, np.moveaxis(theirs, -1, 0), ours.predict(exact.f)
        errors = (f"{np.abs(figure(each) - 1).max():.1%}" for each in results)
        print(f"{name} at a noise of {noise:g}:", *errors, f"with {len(ours.poles_)} poles")


def broken(network, draw):
    """`network` with each fault, under the name that it should get."""
    point, factors = int(draw(50, 500)), np.ones((4, len(F), 2, 2), complex)
    factors[0, point:, 1, 0] = 10 ** (-draw(1, 3) / 20)
    factors[1, point, 1, 0] = draw(0.3, 0.7)
    factors[2, :, [0, 1], [1, 0]] = 10 ** (draw(1.5, 3) / 20)
    factors[3, :, 1, 0] = np.exp(-2j * np.pi * F * draw(5e-12, 20e-12))
    for name, factor in zip(
        ("band step", "bad point", "gain", "not reciprocal"), factors, strict=True
    ):
        faulty = network.copy()
        faulty.s = network.s * factor
        yield name, faulty
    yield "reference plane", remove_delay(network, [draw(0.2e-9, 0.5e-9), 0])


def grades():
    sound = Counter(
        check_quality(measured(circuits.sample(family, seed)[0], seed)).grade
        for family in circuits.SEEN + circuits.HELD_OUT
        for seed in range(5)
    )
    print(f"sound networks of every family: {dict(sound)}")
    faults = Counter()
    for seed in range(CASES):
        draw = np.random.default_rng(seed).uniform
        for name, network in broken(measured(sections(draw)[0](F), seed), draw):
            first = check_quality(network).to_frame().reindex([0]).iloc[0]
            faults[name, first["grade"], first["finding"]] += 1
    for (name, grade, finding), count in sorted(faults.items(), key=str):
        print(f"  {name}: {count} {grade}, as {finding}")


def summary(answer, on_bench):
    results = []
    for seed in range(CASES):
        rng = np.random.default_rng(seed)

        def bench(network, rng=rng):
            return measured(network, rng.integers(2**31)) if on_bench else network

        results.append(answer(rng.uniform, bench))
    errors, held = np.transpose(results)
    figures = "{:.2g} / {:.2g}".format(*np.nanquantile(errors, [0.5, 0.9]))
    figures += f", {np.mean(held):.0%} hold" * bool(np.isfinite(held).all())
    return figures + f", {np.isnan(errors).sum()} without" * bool(np.isnan(errors).any())


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    print("Median / 90th percentile; in per cent, but a step in millivolts. Ideal, then bench.")
    lines = (length, long_cable, cable_impedance, permittivity, step, impedance)
    for answer in (*lines, model_resistance, data_resistance):
        print(f"{answer.__name__:18}{summary(answer, False):32}{summary(answer, True)}", flush=True)
    grades()
    lumped_parts()
