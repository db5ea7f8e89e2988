"""A coverage-guided fuzzer for the formula parser, run by hand:

pip install atheris && python -m tests.models.formula.fuzz -max_total_time=120 -timeout=2 -max_len=2500
"""

import sys

import atheris
import numpy as np

with atheris.instrument_imports(include=["models.formula"]):
    from jaxopt_core.errors import InputError
    from models.formula.model import Formula
    from models.formula.syntax import parse

COLUMNS = {"x": np.linspace(-1, 3, 8), "y": np.arange(8.0)}


def pose_or_refuse(data):
    text = data.decode(errors="ignore")
    try:
        parse(text)
        model, _ = Formula(expression=text).bind(list(COLUMNS))
        model.pose(model.observe(COLUMNS))
    except InputError:
        pass


if __name__ == "__main__":
    np.seterr(all="ignore")
    atheris.Setup(sys.argv, atheris.instrument_func(pose_or_refuse))
    atheris.Fuzz()
