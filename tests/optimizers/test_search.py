"""What every optimizer must do, seen through ask and tell alone."""

import pickle
import random
import subprocess
import sys

import numpy as np
import pytest

from gridbrace.errors import InputError
from gridbrace.optimizers.registry import MIN_POPULATION, NAMES, make_optimizer

every_optimizer = pytest.mark.parametrize("name", NAMES)
LOWER = np.array([-5, 0, 1000, -0.01, 3, -700, 0.1, 20, -2, 0])
UPPER = np.array([10, 1, 1001, 0.02, 900, -100, 0.7, 50, 2, 1e6])
OPTIMUM = np.array([0.12, 0.85, 0.3, 0.93, 0.2, 0.71, 0.08, 0.66, 0.35, 0.78])  # shares of the width


def offset(points):
    return (points - LOWER) / (UPPER - LOWER) - OPTIMUM


def sphere(points):
    return (offset(points) ** 2).sum(axis=1)


def ackley(points):
    z = 30 * offset(points)
    ripple = np.exp(np.cos(2 * np.pi * z).mean(axis=1))
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((z**2).mean(axis=1))) - ripple


def rounds(name, function, lower=LOWER, upper=UPPER, population=10, iterations=8, seed=0):
    optimizer = make_optimizer(name, lower, upper, population=population, iterations=iterations, seed=seed)
    for _ in range(iterations + 1):
        points = optimizer.ask()
        assert points.shape == (population, len(lower))
        assert ((lower <= points) & (points <= upper)).all()
        yield points
        optimizer.tell(function(points))


def asked(rounds):
    return np.concatenate(list(rounds))


@every_optimizer
@pytest.mark.parametrize(("function", "factor"), [(sphere, 20), (ackley, 3)])
def test_far_better_than_random_search_on_a_shifted_function(name, function, factor):
    points = asked(rounds(name, function, population=30, iterations=150))
    guesses = np.random.default_rng(0).uniform(LOWER, UPPER, (9, *points.shape))
    assert function(points).min() < np.median([function(each).min() for each in guesses]) / factor


@every_optimizer
def test_one_seed_gives_one_run_even_when_interleaved(name):
    alone = asked(rounds(name, sphere))
    together = zip(*(rounds(name, sphere, seed=seed) for seed in (0, 1, 0)), strict=True)
    first, other, second = map(asked, zip(*together, strict=True))
    assert np.array_equal(first, alone)
    assert np.array_equal(second, alone)
    assert not np.array_equal(other, alone)


@every_optimizer
def test_only_the_order_of_fitness_counts(name):
    def cliff(points):
        value = sphere(points)
        return np.where(value > 1, 1e9 * value, value / 2**40)

    plain = asked(rounds(name, sphere, iterations=30))
    assert sphere(plain).min() < 1 < sphere(plain).max()
    assert np.array_equal(asked(rounds(name, cliff, iterations=30)), plain)


@every_optimizer
@pytest.mark.parametrize("dimensions", [5, 400])  # CMA-ES changes its step rule at 300
def test_no_output_files_or_global_random_state(name, dimensions, tmp_path, monkeypatch, capfd):
    def states():
        return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002

    monkeypatch.chdir(tmp_path)
    before = states()
    asked(rounds(name, lambda x: x.sum(axis=1), np.zeros(dimensions), np.ones(dimensions)))
    assert states() == before
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@every_optimizer
@pytest.mark.parametrize("iterations", [1, 2, 25])
@pytest.mark.parametrize(("lower", "upper"), [([0.1], [0.7]), ([2, -1, 5], [2, 3, 5]), ([4, 0], [4, 0])])
def test_narrow_boxes_small_populations_and_flat_fitness(name, iterations, lower, upper):
    for population in (MIN_POPULATION[name], 5):
        points = asked(rounds(name, lambda x: np.ones(len(x)), lower, upper, population, iterations))
        assert np.array_equal(np.ptp(points, axis=0) > 0, np.less(lower, upper)) or population == 1


@every_optimizer
@pytest.mark.parametrize("optimum", [0.23, 1.0])
def test_full_rounds_long_after_convergence(name, optimum):
    points = asked(rounds(name, lambda x: abs(x[:, 0] - optimum), [0], [1], iterations=200))
    assert abs(points - optimum).min() < 1e-3


def test_cmaes_reaches_a_corner_of_a_large_box_without_warnings():
    points = asked(rounds("cmaes", lambda x: x.sum(axis=1), np.zeros(400), np.ones(400), 30, 300))
    assert points.mean(axis=1).min() < 0.01


def test_cmaes_starts_afresh_once_converged():
    points = asked(rounds("cmaes", lambda x: ((x - [0.2, 0.7]) ** 2).sum(axis=1), [0, 0], [1, 1], 10, 200))
    miss = abs(points - [0.2, 0.7]).max(axis=1)
    assert miss.min() < 1e-9
    assert miss[np.argmax(miss < 1e-9) :].max() > 0.1


@every_optimizer
def test_callers_may_overwrite_their_arrays(name):
    optimizer = make_optimizer(name, LOWER, UPPER, population=10, iterations=8, seed=0)
    for expected in rounds(name, sphere):
        points = optimizer.ask()
        assert np.array_equal(points, expected)
        fitness = sphere(points)
        points[:] = 0
        optimizer.tell(fitness)
        fitness[:] = 0


def test_misuse_of_the_protocol_is_refused():
    optimizer = make_optimizer("rrto", [0], [1], population=2, iterations=0, seed=0)
    with pytest.raises(RuntimeError, match="before ask"):
        optimizer.tell([1, 2])
    optimizer.ask()
    with pytest.raises(RuntimeError, match="twice"):
        optimizer.ask()
    for fitness in ([1], [1, np.nan]):
        with pytest.raises(ValueError, match="2 finite values"):
            optimizer.tell(fitness)
    optimizer.tell([1, 2])
    with pytest.raises(RuntimeError, match="after the last"):
        optimizer.ask()


def test_all_bad_settings_are_listed():
    with pytest.raises(InputError) as error:
        make_optimizer("irrto", [0, 2], [1, 1], population=0, iterations=5, seed=-1)
    places = [problem.place.split(".")[-1] for problem in error.value.problems]
    assert places == ["search box, coordinate 1", "population", "seed"]
    with pytest.raises(InputError, match="'pso' is unknown"):
        make_optimizer("pso", [0], [1], population=5, iterations=5, seed=0)
    with pytest.raises(InputError, match="Use 4 or more"):
        make_optimizer("de", [0], [1], population=3, iterations=5, seed=0)


def test_pymoo_is_not_imported_for_our_own_optimizers():
    code = (
        "import sys; from gridbrace.optimizers.registry import make_optimizer;"
        "make_optimizer('irrto', [0], [1], population=2, iterations=1, seed=0).ask();"
        "sys.exit('pymoo' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
