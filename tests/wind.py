"""What the wind tests share: running a task on arrays, and simulated data."""

import numpy as np

from api_schemas.reading import ReadOptions
from examples.synthetic_scada import simulate
from service.limits import Limits
from service.specs import parse_spec
from service.tables import read_table, table_from_json
from service.tasks import run_task
from service.tasks.context import Context

SITES = {"mast_80m": "wind/mast_80m.csv", "yalova_2018": "scada/yalova_2018.csv"}


def load(path):
    return read_table(path, ReadOptions(), Limits())


def run(task, data, **spec):
    if isinstance(data, dict):
        cells = {name: [None if x != x else x for x in np.asarray(values).tolist()] for name, values in data.items()}
        data = table_from_json(cells, Limits())
    return run_task(task, parse_spec(task, spec), data, Context())


def codes(result):
    return {notice.code for notice in result.warnings}


def weibull_speeds(count=20_000, shape=2.0, scale=8.0, seed=0):
    return scale * np.random.default_rng(seed).weibull(shape, count)


def turbine(seed=0, faults=False):
    """Speed, power in kW, and the name of each row's fault."""
    table, fault = simulate(seed, faults)
    return table[:, 2].to_numpy().copy(), table[:, 3].to_numpy().copy(), fault
