"""Two-ports that are drawn from a seed, on every kind of sweep, and how far each answer is out.

A network is a matched lead, a few lines and lumped parts, and another lead. Its formula holds at
any complex frequency, which gives the true onsets, steps and group delays. Each question returns
its errors by name, in units of what is allowed: under one is right.
"""

import warnings
from functools import cached_property

import numpy as np
import skrf
from bench import OPEN, SHORT, chain, measured, section
from scipy.constants import speed_of_light

import skdelay

TOP = 10e9


def _sweeps():
    even = np.linspace(0, 1, 401)
    return {
        "harmonic": even[1:],
        "from DC": even,
        "offset": np.linspace(0.3 / 400, 1, 401),
        "late": np.linspace(2.6 / 400, 1, 401),
        "short": np.linspace(1 / 101, 1, 101),
        "very short": np.linspace(0.4 / 41, 1, 41),
        "rounded": np.round(np.linspace(0.0013, 1, 402), 5),
        "band": np.linspace(0.3, 1, 401),
        "narrow": np.linspace(0.8, 1, 401),
        "log": np.geomspace(1e-4, 1, 601),
        "fine at first": np.r_[np.linspace(2e-4, 0.1, 250, False), np.linspace(0.1, 1, 151)],
        "fine in the middle": np.unique(np.r_[even[2::4], np.linspace(0.4, 0.5, 301)].round(9)),
        "hole": even[1:][(even[1:] < 0.6) | (even[1:] > 0.7)],
    }


SWEEPS = {name: TOP * x for name, x in _sweeps().items()}
FROM_NEAR_DC = [name for name, f in SWEEPS.items() if f[0] < TOP / 20 and name != "hole"]


def _line(ohms, angle):
    return [[np.cosh(angle), ohms * np.sinh(angle)], [np.sinh(angle) / ohms, np.cosh(angle)]]


def _series(z):
    return [[1 + 0 * z, z], [0 * z, 1 + 0 * z]]


def _shunt(y):
    return [[1 + 0 * y, 0 * y], [y, 1 + 0 * y]]


class Drawn:
    """The network of one `seed`, on one of the `sweeps`; `longest` is in alias-free ranges."""

    def __init__(self, seed, sweeps=tuple(SWEEPS), longest=0.45):
        self.seed, self.rng = seed, np.random.default_rng(seed)
        self.f = f = SWEEPS[self.pick(sweeps)]
        self.cell, self.period = 0.5 / np.ptp(f), 1 / np.quantile(np.diff(f), 0.3)
        self.noise = self.pick([0, 1e-5, 1e-4, 1e-4, 1e-3, 1e-2])
        flight = min(self.period, 4000 * self.cell) * self.spread(longest / 20, longest)
        self.decibels = self.pick([0.1, 2, 8, 25]) / flight
        self.leads = flight * self.rng.uniform(0, 0.25, 2)
        count = self.pick([1, 1, 2, 3])
        lines = (flight - self.leads.sum()) * self.rng.dirichlet(np.ones(count))
        self.parts = [each for seconds in lines for each in self._part(seconds)]
        self.onsets = np.array([[2 * self.leads[0], flight], [flight, 2 * self.leads[1]]])

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def spread(self, low, high):
        return np.exp(self.rng.uniform(np.log(low), np.log(high)))

    def _travel(self, s, seconds):
        return seconds * (s + self.decibels / 8.686 * np.sqrt(s / (np.pi * TOP)))

    def _part(self, seconds):
        """A lumped part, if any, and the line after it."""
        w, f = 2 * np.pi * TOP, self.f
        corner, block = w * self.spread(0.3, 4), w * self.spread(1e-3, 0.1)
        centre = 2 * np.pi * (f[0] + np.ptp(f) * self.rng.uniform(0.35, 0.55))
        q = centre / (2 * np.pi * np.ptp(f) * self.spread(0.03, 0.4))
        ohms = self.pick([0.5, 0.75, 1.3, 2])

        def tuned(s):
            return q * (s / centre + centre / s) + 0.02

        lumped = self.pick(
            [
                [],
                [],
                [lambda s: _shunt(2 * s / corner)],
                [lambda s: _series(2 * block / s)],
                [lambda s: _shunt(s / corner * 3), lambda s: _series(s / corner * 6)] * 2,
                [lambda s: _series(tuned(s)), lambda s: _shunt(tuned(s))],
                [lambda s: _shunt(1 / tuned(s))],
            ]
        )
        return [*lumped, lambda s: _line(ohms, self._travel(s, seconds))]

    def at(self, s):
        """The S-matrices at the complex frequencies `s`."""
        total = np.eye(2)
        for part in self.parts:
            total = total @ np.moveaxis(part(s + 1e-3), -1, 0)
        (a, b), (c, d) = np.moveaxis(total, 0, -1)
        inner = np.array([[a + b - c - d, 2 + 0 * a], [2 + 0 * a, d + b - c - a]]) / (a + b + c + d)
        leads = np.exp(-self._travel(s, self.leads[:, None]))
        return np.moveaxis(inner * leads * leads[:, None], -1, 0)

    def network_of(self, s, residue=0.0):
        network = skrf.Network(f=self.f, f_unit="Hz", s=s)
        return measured(network, self.seed, self.noise, residue)

    @cached_property
    def network(self):
        return self.network_of(self.at(2j * np.pi * self.f))

    def step(self, rise, times):
        """Every entry's response to a Gaussian step, by a damped inverse transform."""
        period, sigma = 4 * (times[-1] - times[0]), rise / 2.5631
        s = (12 + 2j * np.pi * np.arange(int(period / sigma) + 1)) / period
        drive = np.exp((s * sigma) ** 2 / 2) / s * np.where(s.imag, 2, 1) / period
        return np.einsum("tk,kij->tij", np.exp(np.outer(times, s)) * drive, self.at(s)).real


def _unless(failed):
    return np.inf if failed else 0.0


def _judged(name, time, low, high, ok, truth):
    """Of a time in cells: that it is not wrong with confidence, holds, is usable, and is sharp."""
    outside, error, width = max(low - truth, truth - high), abs(time - truth), high - low
    return {
        f"{name} not wrong": outside / 0.5 if ok else 0.0,
        f"{name} holds": 0.7 + outside / 0.3,
        f"{name} usable": max(_unless(not ok), error / 1.5, width / 8, 0.7 + outside),
        f"{name} sharp": max(_unless(not ok), error / 0.25, width / 1.2),
    }


def _delays(case, method, with_range):
    truth, window = case.onsets / case.cell, None
    if with_range:
        window = case.onsets[1, 0] + case.period * np.array([-0.2, 0.3])
    table = skdelay.DelayEstimator(method=method, delay_range=window).fit(case.network).to_frame()
    errors = {}
    for k in [2] if with_range else [0, 2]:
        times = table.loc[k, ["delay", "low", "high"]].to_numpy(float) / case.cell
        errors |= _judged(table["path"][k], *times, table["status"][k] == "ok", truth.flat[k])
    return errors


def onset(seed):
    return _delays(Drawn(seed), "auto", False)


def long_onset(seed):
    """Of a network that may outlast the alias-free range; half the time, with a range."""
    return _delays(Drawn(seed, longest=1.6), "auto", seed % 2)


def continuation(seed):
    return _delays(Drawn(seed), "continuation", False)


def step(seed):
    case = Drawn(seed, FROM_NEAR_DC, 0.25)
    rise, errors = 4 * case.cell, {}
    times = np.linspace(-3 * rise, 3 * case.onsets[1, 0] + 6 * rise, 100)
    truth, allowed = case.step(rise, times), 1e-3 + 3 * case.noise
    table = skdelay.time_response(case.network, entries=["S11", "S21"], rise_time=rise, times=times)
    for k, (name, rows) in enumerate(table.groupby("path")):
        error, reach = np.abs(rows["value"] - truth[:, k, 0]), rows["high"] - rows["value"]
        errors[f"{name} holds"] = np.quantile(error / reach, 0.95)
        errors[f"{name} close"] = max(error.max(skipna=False), reach.median() / 3) / allowed
    return errors


def group_delay(seed):
    case = Drawn(seed, longest=0.3)
    s = 2j * np.pi * case.f
    before, after = (case.at(s + 1j * side / case.period)[:, 1, 0] for side in (-1e-3, 1e-3))
    truth = np.angle(before / after) * case.period / 2e-3
    table = skdelay.group_delay(case.network, entries="S21")
    ok, error = table["status"] == "ok", np.abs(table["group_delay"] - truth)
    reach = table["high"] - table["group_delay"] + case.cell / 100
    plain = -np.gradient(np.unwrap(np.angle(case.network.s[:, 1, 0])), s.imag)
    return {
        "holds": np.mean(ok & (error > reach)) / 0.1,
        "answered": np.mean(~ok) / 0.1,
        "beats differences": 3 * error.median() / (np.median(np.abs(plain - truth)) + 1e-18),
    }


def sound(seed):
    """A causal, passive network; half the time with a calibration's residue."""
    case = Drawn(seed, longest=0.6)
    report = skdelay.check_quality(case.network_of(case.at(2j * np.pi * case.f), seed % 2 * 3e-3))
    verdict = report.causality.verdict
    errors = {"not bad": _unless(report.grade == "bad"), "good": _unless(report.grade != "good")}
    if not seed % 2:
        errors["not condemned"] = _unless(verdict == "non-causal")
        errors["causal"] = _unless(verdict != "causal")
    return errors


def faulty(seed):
    case = Drawn(seed, longest=0.2)
    f, s = case.f, case.at(2j * np.pi * case.f)
    point = case.pick([0, 2, len(f) - 2, *case.rng.integers(len(f), size=5)])
    too_far = np.exp(2j * np.pi * f * (case.leads[0] + case.cell * case.spread(0.5, 12)))
    after, size = np.arange(len(f))[:, None, None] - point, case.spread(0.05, 0.5)
    factors = np.c_[too_far, np.ones(len(f))]
    name, broken = case.pick(
        [
            ("reference plane", s * factors[:, None] * factors[..., None]),
            ("phase convention", s.conj()),
            ("bad point", s + size * (after == 0)),
            ("band step", s * (1 - size * (after >= 0))),
            ("loss without dispersion", s * np.exp(-4 * size * np.sqrt(f / TOP))[:, None, None]),
            (
                "interpolation",
                np.apply_along_axis(lambda h: np.interp(f, f[::4], h[::4]), 0, s),
            ),
        ]
    )
    report = skdelay.check_quality(case.network_of(broken))
    cause = report.causality.cause
    return {
        "seen": _unless(report.grade == "good"),
        "not called causal": _unless(report.causality.verdict == "causal"),
        "named": _unless(cause != name),
        "not misnamed": _unless(cause not in (name, "", "unknown", "calibration")),
    }


def pulses(seed):
    """What is listed of two to five pulses along a lossy line; their cells and sizes; the case."""
    case = Drawn(seed)
    gaps = [case.spread(2.5, 40) for _ in range(case.pick([2, 3, 4, 5]))]
    cells, s = np.cumsum(gaps), 2j * np.pi * case.f[:, None]
    sizes = np.array([case.spread(0.05, 0.4) * case.pick([-1, 1]) for _ in gaps])
    pads = np.where(case.rng.random(len(gaps)) < 0.3, 2 * s / (s + 2 * np.pi * TOP), 1)
    loss = case.pick([0, 0.5, 1.5]) * cells / cells[-1] * np.sqrt(s / (np.pi * TOP))
    h = (sizes * pads * np.exp(-s * cells * case.cell - loss)).sum(axis=1)
    return skdelay.find_arrivals(case.network_of(h[:, None, None])), cells, sizes, case


def arrivals(seed):
    table, cells, sizes, case = pulses(seed)
    apart = np.abs(table["delay"].to_numpy()[:, None] / case.cell - cells)
    rows, ok = table.iloc[apart.argmin(axis=0)], table["status"] == "ok"
    return {
        "all found": apart.min(axis=0).max(),
        "none false": apart.min(axis=1)[ok].max(initial=0) / 2,
        "counted": _unless(len(table) != len(cells) or not ok.all()),
        "signed": _unless(case.f[0] > TOP / 2 or (rows["amplitude"] * sizes <= 0).any()),
    }


def cable(seed):
    case = Drawn(seed)
    load, ohms = case.pick([OPEN, SHORT, None, 50]), case.pick([50, 50, 75, 100])
    f, lead = case.f / 20, case.pick([1e-6, 0.02, 0.1])
    metres = 20 * case.period * case.spread(0.01, 0.7) * 0.66 * speed_of_light
    decibels = case.pick([0.5, 4, 12]) / metres
    sections = [(50, lead * metres), (ohms, (1 - lead) * metres)]
    sections = [section(f + 1e-3, z, length, 0.66, decibels) for z, length in sections]
    network = measured(chain(f, sections, load), seed, case.noise)
    found = skdelay.measure_cable(network, velocity_factor=0.66)
    ok, (low, high) = found.status == "ok", found.length_interval
    end = {OPEN: "open", SHORT: "short", None: "through"}.get(load)
    outside = max(low - metres, metres - high) / (high - low + 1e-9)
    return {
        "not wrong": max(0.7 + outside, _unless(found.end not in (end, "unknown"))) if ok else 0.0,
        "right": max(_unless(not ok), abs(found.length / metres - 1) / 0.005, 0.7 + outside),
        "narrow": max(_unless(not ok), (high - low) / metres / 0.02),
        "impedance": abs(found.impedance / ohms - 1) / 0.03,
    }


def model(seed):
    case = Drawn(seed, ["harmonic", "from DC", "short", "band", "narrow", "log"], 0.15)
    case.noise = min(case.noise, 1e-3)
    fitted = skdelay.DelayedRationalModel().fit(case.network)
    between = (case.f[1:] + case.f[:-1]) / 2
    truth, found = case.at(2j * np.pi * between), fitted.predict(between)
    errors = np.sqrt(np.mean(np.abs(found - truth) ** 2, axis=0) / np.mean(np.abs(truth) ** 2, 0))
    beyond = fitted.predict(np.r_[np.linspace(0, 5 * TOP, 3001), np.geomspace(1e3, 1e14, 500)])
    return {
        "each entry": errors.max() / 0.03,
        "passive": (np.linalg.norm(beyond, 2, axis=(1, 2)).max() - 1) / 1e-6,
        "small": max(errors.max() / 0.06, len(fitted.poles_) / 25, len(fitted.delays_) / 10),
    }


def errors_of(question, seed):
    """What the function `question` finds for `seed`. A missing answer is infinitely wrong."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        found = globals()[question](seed)
    return {name: np.inf if np.isnan(error) else float(error) for name, error in found.items()}
