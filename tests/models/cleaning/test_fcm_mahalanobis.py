import numpy as np
import pytest
from scipy.spatial.distance import cdist

from benchmarks.cleaning_data import turbine_years
from benchmarks.cleaning_speed import with_numpy, with_swarmfit
from models.cleaning.fcm_mahalanobis import squared_mahalanobis
from tests.wind import turbine


def test_it_agrees_with_plain_numpy():
    speed, power, _ = turbine()
    ours, theirs = with_swarmfit(speed, power), with_numpy(speed, power)
    order = np.argsort(theirs.centres[:, 0])
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    np.testing.assert_allclose(ours.centres, theirs.centres[order], rtol=1e-6)
    np.testing.assert_allclose(ours.distance, theirs.distance, rtol=1e-8)
    assert np.array_equal(order[ours.labels], theirs.labels)


def test_it_reproduces_the_study(real_data):
    # 200 steps do not reach the optimum, so the figures move a little with the random start.
    found = with_swarmfit(*turbine_years(real_data)["R80711"][:2])
    top = found.labels == 14
    assert len(top) == 43_802
    assert found.objective == pytest.approx(3.33e7, rel=0.01)
    assert found.centres[-1] == pytest.approx([13.68, 1974], rel=0.005)
    assert top.sum() == pytest.approx(1001, rel=0.06)
    assert np.sum(found.distance[top] > 17.664) == pytest.approx(297, rel=0.01)


def test_distances_within_groups_are_scipys():
    rng = np.random.default_rng(0)
    points, groups = rng.normal(size=(300, 2)) @ [[1, 200], [0, 50]], rng.integers(0, 3, 300)
    for group in range(3):
        own = points[groups == group]
        expected = cdist(own, own.mean(axis=0)[None], "mahalanobis", VI=np.linalg.inv(np.cov(own.T)))[:, 0] ** 2
        np.testing.assert_allclose(squared_mahalanobis(points, groups)[groups == group], expected)


def test_a_flat_group_and_a_lone_point_have_finite_distances():
    points = np.array([[12, 2000.1], [13, 2000.1], [14, 2000.1], [5, 100]])
    assert squared_mahalanobis(points, np.array([0, 0, 0, 1])) == pytest.approx([1, 0, 1, 0])
