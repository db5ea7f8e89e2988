"""The study's cleaning method on one turbine-year: our JAX program beside the same steps in vectorised NumPy."""

from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.cleaning_data import turbine_years
from benchmarks.common import data_folder, timed
from models.cleaning.fcm_mahalanobis import FcmMahalanobis

METHOD = FcmMahalanobis(reference="dataset")


class Outcome(NamedTuple):
    objective: float
    centres: np.ndarray
    labels: np.ndarray
    distance: np.ndarray


def with_numpy(speed: np.ndarray, power: np.ndarray, seed: int = 0) -> Outcome:
    """Shares no code with the product, and draws the same first memberships."""
    points = np.stack([speed, power])[:, (speed > 0) & (power > 0)].copy(order="C")
    memberships = np.random.default_rng(seed).random((points.shape[1], METHOD.clusters)).T.copy()
    pull, objective = (memberships / memberships.sum(axis=0)) ** 2, np.inf
    for _ in range(METHOD.iterations):
        centres = pull @ points.T / pull.sum(axis=1, keepdims=True)
        squared = (points[0] - centres[:, :1]) ** 2 + (points[1] - centres[:, 1:]) ** 2
        closeness = 1 / squared
        pull = (closeness / closeness.sum(axis=0)) ** 2
        previous, objective = objective, np.vdot(pull, squared)
        if previous - objective < METHOD.tolerance:
            break
    gaps = points - points.mean(axis=1, keepdims=True)
    distance = (gaps * (np.linalg.inv(np.cov(points)) @ gaps)).sum(axis=0)
    return Outcome(objective, centres, pull.argmax(axis=0), distance)


def with_swarmfit(speed: np.ndarray, power: np.ndarray, seed: int = 0) -> Outcome:
    found = METHOD.flag(speed, power, None, seed).clustering
    assert found is not None
    return Outcome(found.objective, found.centres, found.labels, found.distance)


def main() -> None:
    speed, power, _ = turbine_years(data_folder())["R80711"]
    versions = {"Swarmfit": partial(with_swarmfit, speed, power), "NumPy": partial(with_numpy, speed, power)}
    outcomes = {name: work() for name, work in versions.items()}
    best = np.min([[timed(work)[0] for work in versions.values()] for _ in range(5)], axis=0)
    print("| Version | Rows | J | Top centre | Flagged in it | Warm seconds, best of 5 | Relative |")
    print("|---|---|---|---|---|---|---|")
    for (name, found), seconds in zip(outcomes.items(), best, strict=True):
        top = found.centres[:, 0].argmax()
        flagged = found.distance[found.labels == top] > METHOD.threshold
        centre = "({:.2f}, {:.0f})".format(*found.centres[top])
        print(
            f"| {name} | {len(found.labels):,} | {found.objective:.3e} | {centre} | {flagged.sum()} of {len(flagged)} "
            f"| {seconds:.3f} | {seconds / best[0]:.1f} |"
        )


if __name__ == "__main__":
    main()
