import numpy as np
import pytest

from tests.pv import AWKWARD_MODULE, iv_curve
from tests.tasks import fit, run, values
from tests.wind import weibull_speeds

LOGISTIC = {"k1": 2000, "k2": 0.7, "k3": 8.5}
TRIALS = 600


def logistic(seed, rows=60):
    speed = np.linspace(1, 20, rows)
    noise = np.random.default_rng(seed).normal(0, 50, rows)
    return {"wind_speed": speed, "power": 2000 / (1 + np.exp(-0.7 * (speed - 8.5))) + noise}


SIMULATIONS = {
    "single_diode": (AWKWARD_MODULE, lambda seed: iv_curve(AWKWARD_MODULE, 50, noise=0.002, seed=seed)),
    "logistic3": (LOGISTIC, logistic),
    "weibull": ({"shape": 2, "scale": 8}, lambda seed: {"wind_speed": weibull_speeds(120, seed=seed)}),
}


@pytest.mark.parametrize(("model", "loss"), [*((name, "squared") for name in SIMULATIONS), ("logistic3", "huber")])
def test_95_percent_intervals_cover_the_truth(model, loss):
    truth, simulate = SIMULATIONS[model]
    trials = [simulate(seed) for seed in range(TRIALS)]
    data = {column: np.concatenate([trial[column] for trial in trials]) for column in trials[0]}
    data["trial"] = np.repeat(np.arange(TRIALS), len(next(iter(trials[0].values()))))
    groups = run("batch", data, model=model, loss=loss, group_by="trial").groups
    for name, value in truth.items():
        lower, upper = np.transpose([group.result.confidence_intervals[name] for group in groups])
        assert 0.92 <= np.mean((lower <= value) & (value <= upper)) <= 0.98, name


@pytest.mark.parametrize(
    ("model", "data"),
    [("logistic3", logistic(0, 5000)), ("weibull", {"wind_speed": weibull_speeds(5000)})],
    ids=["logistic3", "weibull"],
)
def test_the_bootstrap_agrees_with_the_jacobian_where_the_noise_is_as_assumed(model, data):
    found = fit(data, model, bootstrap=400)
    assert found.bootstrap.resamples == 400
    np.testing.assert_allclose(values(found.bootstrap.standard_errors), values(found.standard_errors), rtol=0.12)
    for name, (lower, upper) in found.bootstrap.confidence_intervals.items():
        assert lower < found.coefficients[name] < upper
