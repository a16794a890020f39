from importlib.resources import files

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import DBSCAN, AgglomerativeClustering
from threadpoolctl import threadpool_limits

from gridbrace.errors import InputError
from gridbrace.profiles.clustering import METHODS, _lone_days, cluster_days

every_method = pytest.mark.parametrize("method", METHODS)
LOAD = 0.6 + 0.2 * np.sin(np.arange(24) * np.pi / 12)
PV = np.maximum(0, -np.cos(np.arange(24) * np.pi / 12))


@pytest.fixture(scope="module")
def year():
    with (files("gridbrace.examples") / "year.csv").open() as file:
        return np.loadtxt(file, delimiter=",", skiprows=1, usecols=(1, 2, 3)).T.reshape(3, 366, 24)


def rows(values):
    return np.hstack(list(values / abs(values).max(axis=(1, 2), keepdims=True)))


def groups(labels):
    return {frozenset(np.flatnonzero(labels == label)) for label in set(labels)}


def like_days(noise, days=365):
    wobble = np.random.default_rng(0).normal(1, noise, (2, days, 24))
    return np.array([LOAD, PV])[:, None] * wobble


def alone(clusters, day):
    return (clusters.labels == clusters.labels[day]).sum() == 1


@every_method
def test_every_day_keeps_its_weight(year, method):
    clusters = cluster_days(year, 8, method)
    np.testing.assert_allclose(clusters.probability, np.bincount(clusters.labels) / 366)
    assert (np.diff(clusters.probability) <= 0).all()
    typical = clusters.represent(year)
    assert typical.shape == (3, 8, 24)
    if method == "kmedoids":
        assert clusters.labels[clusters.medoids].tolist() == list(range(8))
        assert np.array_equal(typical, year[:, clusters.medoids])
    else:
        assert clusters.medoids is None
        np.testing.assert_allclose(clusters.probability @ typical, year.mean(axis=1), atol=1e-12)
    assert clusters.represent(np.ones((1, 366, 96))).shape == (1, 8, 96)


@every_method
def test_planted_groups_are_found_whatever_the_units(method):
    random = np.random.default_rng(1)
    truth = random.permutation(np.repeat([0, 1, 2], [50, 30, 10]))
    values = random.random((2, 3, 24))[:, truth] + random.normal(0, 0.01, (2, 90, 24))
    values = np.concatenate([values * [[[-5e3]], [[1e-3]]], np.zeros((1, 90, 24)), np.full((1, 90, 24), 7)])
    assert np.array_equal(cluster_days(values, 3, method).labels, truth)


@every_method
def test_weights_keep_one_series_from_being_drowned(method):
    day = np.arange(40)
    values = np.concatenate([np.tile(0.7 + 0.3 * (day < 20), (50, 1)), [day % 2]])[:, :, None]
    assert groups(cluster_days(values, 2, method).labels) == groups(day < 20)
    assert groups(cluster_days(values, 2, method, [50**-0.5] * 50 + [1]).labels) == groups(day % 2)
    assert groups(cluster_days(values, 2, method, [0] * 50 + [1]).labels) == groups(day % 2)


def test_ward_agrees_with_scikit_learn(year):
    expected = AgglomerativeClustering(8).fit_predict(rows(year))
    assert groups(cluster_days(year, 8, "ward").labels) == groups(expected)


@pytest.mark.parametrize("count", [1, 5])
def test_no_swap_improves_the_medoids(year, count):
    clusters = cluster_days(year, count, "kmedoids")
    distance, medoids = squareform(pdist(rows(year))), clusters.medoids
    total = distance[medoids[clusters.labels], np.arange(366)].sum()
    for slot in range(count):
        others = distance[np.delete(medoids, slot)].min(axis=0, initial=np.inf)
        assert np.minimum(distance, others).sum(axis=1).min() >= total - 1e-9


def test_dbscan_on_the_example_year(year):
    def sizes(eps):
        return np.bincount(DBSCAN(eps, min_samples=3).fit_predict(rows(year)) + 1).tolist()

    # Noise first. Both give four clusters; the second eps holds for less than 0.001 but leaves less noise.
    assert sizes(0.933) == [48, 292, 3, 20, 3]
    assert sizes(0.970839) == [32, 298, 5, 26, 5]
    clusters = cluster_days(year, 4, "dbscan")
    assert (clusters.noise_days, len(clusters.probability)) == (32, 4)


def test_dbscan_search_agrees_with_trying_every_eps():
    values = np.random.default_rng(2).random((2, 24, 1))
    points = rows(values)
    trials = [DBSCAN(eps + 1e-9, min_samples=3).fit_predict(points) for eps in np.sort(pdist(points))[:90]]
    for count in (2, 3, 4, 12):
        best = min(trials[::-1], key=lambda labels: abs(labels.max() + 1 - count))
        clusters, noise = cluster_days(values, count, "dbscan"), best < 0
        assert clusters.noise_days == noise.sum()
        assert groups(clusters.labels[~noise]) == groups(best[~noise])
        centres = np.array([points[best == label].mean(axis=0) for label in range(best.max() + 1)])
        for day in np.flatnonzero(noise):
            nearest = np.linalg.norm(centres - points[day], axis=1).argmin()
            assert clusters.labels[day] == clusters.labels[best == nearest][0]


@every_method
@pytest.mark.parametrize("count", [2, 4, 8])
@pytest.mark.parametrize("noise", [0, 1e-13, 0.01, 0.03])
@pytest.mark.parametrize("hours", [slice(None), 6, 18])  # all day; at the highest load; at the lowest
def test_a_lone_peak_day_is_never_lost(method, count, noise, hours):
    values = like_days(noise)
    values[0, 200, hours] += 0.25
    clusters = cluster_days(values, count, method)
    assert alone(clusters, 200)
    assert np.array_equal(clusters.represent(values)[:, clusters.labels[200]], values[:, 200])


@every_method
def test_a_short_peak_is_kept_among_many_series_and_in_a_real_year(year, method):
    many = np.random.default_rng(3).normal(1, 0.02, (50, 365, 24))
    many[17, 200, 5] = 1.3
    assert alone(cluster_days(many, 4, method), 200)
    real = year.copy()
    real[0, 200, 18] = 1.5
    assert alone(cluster_days(real, 4, method), 200)


@every_method
def test_twin_peaks_are_kept_and_the_loneliest_comes_first(method):
    values = like_days(0.01)
    values[0, [10, 20], 6] = 1.5
    clusters = cluster_days(values, 8, method)
    assert clusters.represent(values)[0, clusters.labels[[10, 20]], 6].tolist() == [1.5, 1.5]
    values = like_days(0.01)
    values[0, [10, 20, 30], [3, 9, 15]] += [0.4, 0.6, 0.5]
    assert alone(cluster_days(values, 4, method), 20)


def test_the_example_year_has_no_lone_day(year):
    distance = squareform(pdist(rows(year)))
    for count in range(1, 366):
        assert len(_lone_days(rows(year), distance, count)) == 0


def test_the_ends_of_an_even_spread_are_not_lone():
    days = np.linspace(0.5, 1, 365)[:, None] * LOAD
    assert len(_lone_days(days, squareform(pdist(days)), 4)) == 0


@every_method
def test_few_days(method):
    one = cluster_days(like_days(0.01, days=1), 8, method)
    assert (one.labels.tolist(), one.probability.tolist()) == ([0], [1])
    values = like_days(0.01, days=3)[:, [2, 0, 0, 1, 0, 1]]
    clusters = cluster_days(values, 8, method)
    assert clusters.labels.tolist() == [2, 0, 0, 1, 0, 1]
    np.testing.assert_allclose(clusters.represent(values)[:, clusters.labels], values)
    assert cluster_days(np.zeros((2, 9, 24)), 4, method).probability.tolist() == [1]


@every_method
def test_small_inputs_full_of_ties(method):
    random = np.random.default_rng(4)
    for _ in range(60):
        days, count = random.integers(1, 14), random.integers(1, 10)
        values = random.integers(0, 3, (1, days, 2))
        clusters = cluster_days(values, count, method)
        assert set(clusters.labels) == set(range(len(clusters.probability)))
        assert clusters.probability.sum() == pytest.approx(1)
        if method != "dbscan":
            assert len(clusters.probability) == min(count, len(np.unique(values[0], axis=0)))


@every_method
def test_ten_years(method):
    values = like_days(0.02, days=3653)
    values[0, 3000, 18] += 0.3
    assert alone(cluster_days(values, 8, method), 3000)


@every_method
def test_thread_count_changes_nothing(year, method):
    with threadpool_limits(1):
        single = cluster_days(year, 8, method)
    assert np.array_equal(cluster_days(year, 8, method).labels, single.labels)


def test_bad_input_is_listed_at_once():
    values = like_days(0.01, days=5)
    with pytest.raises(InputError, match="the 5 days that were clustered"):
        cluster_days(values, 2, "ward").represent(values[:, :4])
    values[1, 3, 7] = np.nan
    with pytest.raises(InputError, match="nan in series 1, day 3, step 7") as error:
        cluster_days(values, 0, "kmeans", weights=[1, -1])
    assert len(error.value.problems) == 4
    with pytest.raises(InputError, match=r"shape \(2, 0, 24\)"):
        cluster_days(values[:, :0], 2, "ward")
