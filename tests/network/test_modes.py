import numpy as np
import pytest
from tolerance import approx

from skdelay import DelayEstimator, FrequencyBand, MixedMode, datasets, skew, to_mixed_mode

PAIRS = [(1, 3), (2, 4)]


def delays(network):
    return DelayEstimator().fit(network).to_frame().set_index("path")["delay"]


def test_modes_are_the_textbook_combinations(pair):
    s, mixed = pair.s.copy(), to_mixed_mode(pair, PAIRS)
    assert np.array_equal(pair.s, s)
    assert np.allclose(mixed.s[:, 1, 0], (s[:, 1, 0] - s[:, 1, 2] - s[:, 3, 0] + s[:, 3, 2]) / 2)
    assert np.allclose(mixed.s[:, 3, 0], (s[:, 1, 0] - s[:, 1, 2] + s[:, 3, 0] - s[:, 3, 2]) / 2)
    with pytest.warns(UserWarning, match=r"crossed.*\[\(3, 1\), \(4, 2\)\]"):
        crossed = to_mixed_mode(pair, [(3, 1), (2, 4)])
    assert np.allclose(crossed.s[:, 1, 0], -mixed.s[:, 1, 0])


def test_both_usual_numberings_give_the_same_delay(pair):
    other = pair.renumbered([1, 2], [2, 1])
    first, second = (
        delays(to_mixed_mode(pair, PAIRS)),
        delays(to_mixed_mode(other, [(1, 2), (3, 4)])),
    )
    assert first["Sdd21"] == second["Sdd21"] == approx(1e-9, rel=0.003)
    assert first["Scc21"] == approx(1.1e-9, rel=0.003)


def test_a_wrong_pairing_names_the_likely_one(pair):
    with pytest.warns(UserWarning, match=r"likely pairing is \[\(1, 3\), \(2, 4\)\]"):
        to_mixed_mode(pair, [(1, 2), (3, 4)])


def test_unpaired_ports_names_and_impedances(pair):
    pair.port_names, pair.z0 = ["a", "b", "c", "d"], [75, 40, 60, 40]
    mixed = to_mixed_mode(pair, [(4, 2)])
    assert mixed.port_names == ["D4,2 (d, b)", "C4,2 (d, b)", "a", "c"]
    assert list(mixed.z0[0]) == [80, 20, 75, 60]
    assert list(delays(mixed).index[:4]) == ["Sdd11", "Sdc11", "Sds12", "Sds13"]


@pytest.mark.parametrize("maker", ["ours", "scikit-rf"])
@pytest.mark.parametrize("cut", [FrequencyBand(1e9, 15e9).transform, lambda n: [*n], lambda n: n])
def test_modes_survive_cutting_and_are_not_converted_twice(pair, maker, cut):
    mixed = to_mixed_mode(pair, PAIRS)
    if maker == "scikit-rf":
        mixed = pair.renumbered([1, 2], [2, 1])
        mixed.se2gmm(2)
    again = MixedMode(PAIRS).fit_transform(cut(mixed))
    assert np.array_equal(again.s, mixed.s[np.isin(mixed.f, again.f)])
    assert delays(again)["Scc21"] == approx(1.1e-9, rel=0.005)


def test_other_pairs_on_a_mixed_network_are_refused(pair):
    with pytest.raises(ValueError, match="already mixed-mode"):
        to_mixed_mode(to_mixed_mode(pair, PAIRS), [(1, 2), (3, 4)])


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ([(0, 2)], "count from 1"),
        ([(1, 5)], "port 5"),
        ([(1, 3), (3, 4)], "twice"),
        ((1, 3), "like"),
    ],
)
def test_bad_pairs(pair, pairs, cause):
    with pytest.raises(ValueError, match=cause):
        to_mixed_mode(pair, pairs)


@pytest.mark.parametrize(("band", "cause"), [((5e9, 1e9), "low < high"), ((1, 20), "No point")])
def test_bad_bands(line, band, cause):
    with pytest.raises(ValueError, match=cause):
        FrequencyBand(*band).fit(line)


def test_labels_of_large_networks():
    paths = DelayEstimator().fit([1, 2, 3], np.ones((3, 10, 10))).to_frame()["path"]
    assert list(paths[[10, 92, 29]]) == ["S21", "S10,3", "S3,10"]


@pytest.mark.parametrize(("pairs", "expected"), [(PAIRS, 5e-12), ([(3, 1), (4, 2)], -5e-12)])
def test_skew(pairs, expected):
    row = skew(datasets.differential_pair(skew=5e-12, noise=1e-3), pairs).iloc[0]
    assert (row["path"], row["status"]) == ("Sdd21", "ok")
    assert row["skew"] == approx(expected, abs=0.05e-12)


def test_skew_says_when_legs_are_coupled_or_dead(pair):
    assert set(skew(pair, PAIRS)["status"]) == {"coupled legs"}
    pair.s[:] = 0
    assert set(skew(pair, PAIRS)["status"]) == {"no signal"}


@pytest.mark.parametrize("lag", [0, 80e-12], ids=["uncoupled", "coupled"])
def test_edge_skew_has_an_interval_and_its_sign(lag):
    late, early, none = (
        skew(datasets.differential_pair(skew=s, common_lag=lag, noise=1e-4), [(1, 3), (2, 4)]).iloc[
            0
        ]
        for s in (4e-12, -4e-12, 0)
    )
    assert late["edge_low"] > 0 > early["edge_high"]
    assert none["edge_low"] < 0 < none["edge_high"]
    assert lag or late["edge_skew"] == approx(4e-12, abs=0.1e-12)
