from dataclasses import replace

import numpy as np
import pytest

from gridbrace.network.read import read_network
from gridbrace.study.load import load_study

PIN = "[[storage.pinned]]\nbus = 18\nenergy_kwh = 9000\n[[storage.pinned]]\nbus = 33\n"


@pytest.fixture
def switched():
    """IEEE 33 with a bus "5b" on bus 5's node."""
    net = read_network("ieee33")
    return replace(
        net,
        bus_ids=(*net.bus_ids, "5b"),
        bus_names=(*net.bus_names, "Mill Lane"),
        bus_node=np.append(net.bus_node, net.bus_node[4]),
    )


def test_any_is_one_bus_a_node_without_the_slack(folder, switched):
    assert folder.load(net=switched).candidates == tuple(range(2, 34))


def test_buses_on_one_node_are_one_site(folder, switched):
    assert "closed switch" in folder.problem(net=switched, storage='candidate_buses = [5, "5b"]')


def test_buses_resolve_to_the_networks_ids(folder, switched):
    study = folder.load(net=switched, storage='candidate_buses = ["7", 8.0, "Mill Lane"]')
    assert study.candidates == study.settings.storage.candidate_buses == (7, 8, "5b")


def test_pinned_units_alone_are_built(folder):
    study = folder.load(PIN)
    assert (study.settings.storage.units, study.candidates) == ((2, 2), (18, 33))


def test_pinned_units_count_and_come_first(folder):
    study = folder.load(PIN, storage="units = [0, 3]\ncandidate_buses = [4, 33]")
    assert (study.settings.storage.units, study.candidates) == ((2, 3), (18, 33, 4))
    assert "fewer units than the 2 pinned" in folder.problem(PIN, storage="units = [0, 1]")


def test_a_pinned_size_must_leave_the_other_a_duration(folder):
    assert "storage.pinned[1]: no unit of" in folder.problem(PIN, storage="duration_hours = [1, 6]")


def test_a_wholly_pinned_plan_needs_no_bounds(folder):
    file = folder.write("[[storage.pinned]]\nbus = 18\nenergy_kwh = 400\npower_kw = 90")
    file.write_text(file.read_text().replace("energy_kwh = [100, 2000]\npower_kw = [50, 600]", ""))
    assert load_study(file).settings.storage.power_kw == (90, 90)


def test_the_default_count_fits_a_single_candidate(folder):
    assert folder.load(storage="candidate_buses = [18]").settings.storage.units == (0, 1)


def test_ratings_by_pattern_then_by_name(folder):
    first = read_network("ieee33").branches.names[0]
    rating = '[[network.ratings]]\nbranch = "{}"\nrating_kva = {}\n'
    network = folder.load(rating.format("*", 2000) + rating.format(first, 5000)).network
    for ratings_pu in (network.branches.from_rating_pu, network.branches.to_rating_pu):
        np.testing.assert_allclose(ratings_pu * network.base_kva, [5000] + [2000] * 31)
    assert f'Did you mean "{first}"?' in folder.problem(rating.format(first + "x", 1))
    assert np.isinf(read_network("ieee33").branches.from_rating_pu).all()


def test_a_slack_outside_the_limits_is_pointed_out(folder):
    assert "at bus 1." in folder.load(network="voltage_limits_pu = [1.01, 1.05]").notices[0]
    assert not any("slack" in text for text in folder.load(network="voltage_limits_pu = [0.9, 1]").notices)


def test_a_flood_of_problems_is_cut_short(folder):
    problems = folder.problems(storage=f"candidate_buses = {[*range(100, 5000)]}")
    assert len(problems) == 201
    assert "stopped at 200" in problems[-1]


def test_an_unknown_candidate_does_not_hide_too_many_units(folder):
    unknown, too_many = folder.problems(storage="candidate_buses = [3, 99]\nunits = 3")
    assert "no supplied bus 99" in unknown
    assert "more units than there are candidate buses (2)" in too_many
    assert "no supplied bus 99" in folder.problem(storage="candidate_buses = [3, 99]\nunits = 2")
