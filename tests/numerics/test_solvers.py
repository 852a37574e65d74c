import numpy as np
import pytest
from scipy import linalg
from tolerance import approx

from skdelay import CausalFourierContinuation, datasets
from skdelay._numerics.continuation.fast import FastSolver
from skdelay._numerics.continuation.series import Series, svd
from skdelay._numerics.rational import gain
from skdelay._numerics.sweep import Sweep, advance


def lossy(f):
    s = 1j * f / 20e9
    return np.exp(-13 * s - np.sqrt(s)) / (1 - 0.1 * np.exp(-9 * s))


@pytest.mark.parametrize(("xi", "agreement"), [(1e-13, 1e-9), (1e-7, 1e-5), (1e-3, 2e-2)])
def test_fast_solver_agrees_with_dense(sweep, xi, agreement):
    dense, fast = (
        CausalFourierContinuation(M=320, b=4, xi=xi, solver=solver).fit(sweep, lossy(sweep))
        for solver in ("dense", "fast")
    )
    assert np.abs(dense.residual_).max() < agreement
    assert np.abs(fast.residual_ - dense.residual_).max() < agreement


def test_fast_solver_leaves_the_same_of_noise(sweep, rng):
    noise = rng.normal(size=(len(sweep), 2)) @ [1, 1j]
    dense, fast = (
        CausalFourierContinuation(M=200, b=4, xi=1e-8, solver=solver).fit(sweep, noise).residual_
        for solver in ("dense", "fast")
    )
    assert np.linalg.norm(fast) == approx(np.linalg.norm(dense), rel=0.02)


@pytest.mark.parametrize("M", [1, 5, 30, 2000])
def test_fast_solver_takes_any_number_of_terms(M):
    f, h, _ = datasets.four_pole(100)
    dense, fast = (
        CausalFourierContinuation(M=M, b=4, xi=1e-9, solver=solver, basis="paper").fit(f, h)
        for solver in ("dense", "fast")
    )
    sizes = [np.linalg.norm(model.residual_) for model in (dense, fast)]
    assert sizes[1] == approx(sizes[0], rel=0.1, abs=1e-6)


def test_fast_solver_is_accurate_between_many_points():
    f, h, _ = datasets.four_pole(8001)
    model = CausalFourierContinuation(M=4001, b=4, xi=1e-13).fit(f[::2], h[::2])
    assert np.abs(model.predict(f[1::2]) - h[1::2]).max() < 1e-9


def test_fast_solver_is_seeded():
    f, h, _ = datasets.four_pole(300)
    first, second = (CausalFourierContinuation(solver="fast").fit(f, h).coef_ for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize(("solver", "way_out"), [("dense", "solver='fast'"), ("fast", "smaller M")])
def test_a_fit_too_large_for_memory_is_refused(solver, way_out):
    with pytest.raises(ValueError, match=f"GiB.*{way_out}"):
        CausalFourierContinuation(M=10**9, solver=solver).fit(*datasets.four_pole()[:2])


def test_a_row_of_nan_or_zeros_or_another_size_does_not_spoil_its_neighbours(rng):
    solver = FastSolver(Series(Sweep(np.arange(200.0)), 200, 4, 0), 1e-6)
    rows = rng.normal(size=(7, 400)) * np.array([1, np.nan, 1, 0, 1e-30, 1, 1])[:, None]
    together = solver._filtered(rows)
    for k in (0, 2, 3, 4, 5, 6):
        alone = solver._filtered(rows[[k]])[0]
        assert np.linalg.norm(together[k] - alone) <= 1e-8 * np.linalg.norm(rows[k])


def test_the_fast_solver_keeps_nothing_under_a_cutoff_that_is_at_rounding_error():
    solver = FastSolver(Series(Sweep(np.arange(800.0)), 800, 8.5, 1), 1e-13)
    assert 1 / np.linalg.norm(solver._right, axis=1).max() > 1e-13


def test_svd_survives_a_driver_that_does_not_converge(monkeypatch, rng):
    real = linalg.svd

    def flaky(matrix, lapack_driver="gesdd", **options):
        if lapack_driver == "gesdd":
            raise linalg.LinAlgError("SVD did not converge")
        return real(matrix, lapack_driver=lapack_driver, **options)

    monkeypatch.setattr(linalg, "svd", flaky)
    matrix = rng.normal(size=(8, 5))
    left, values, right = svd(matrix)
    assert np.allclose(left * values @ right, matrix)
    f, h, _ = datasets.transmission_line(400)
    assert CausalFourierContinuation(M=400, b=4, solver="dense").fit(f, h).score(f, h) > 9


def test_transforms_match_the_plain_sums(sweep, rng):
    grid, values = Sweep(sweep), rng.normal(size=len(sweep)) + 0j
    factors = advance(grid.x, -7.3 + np.arange(51))
    assert np.allclose(grid.transform(values, -7.3, 51), values @ factors, atol=1e-5)
    assert np.allclose(grid.spectrum(values[None, :51], -7.3)[0], factors.conj() @ values[:51])


@pytest.mark.parametrize("points", [101, 104])
@pytest.mark.parametrize("count", [20, 150, 201])
def test_the_transform_is_the_plain_sum_by_either_route(points, count, rng):
    x, values = np.linspace(0.37, 1.37, points), rng.normal(size=(2, points, 2)) @ [1, 1j]
    sweep = Sweep(x)
    expected = values @ np.exp(1j * np.pi * np.outer(x, np.arange(count) - 3.3))
    assert np.allclose(sweep.transform(values, -3.3, count), expected, atol=1e-5)


def test_a_peak_of_gain_beside_a_higher_sample_is_found(monkeypatch):
    def two_singular_values(_, x):
        return np.maximum(0.9998 - 0.002 * (x - 4) ** 2, 1.0001 - 0.005 * (x - 5.3) ** 2)

    monkeypatch.setattr(gain, "_gain", two_singular_values)
    x = np.arange(10.0)
    peaks = gain._peaks(None, x, two_singular_values(None, x), 0.9999, False)
    assert peaks.highest == approx(1.0001, abs=1e-9)
