import json

import numpy as np
import pytest
from scipy import optimize

from tests.tasks import codes, fit, fit_formula, refusal, run, values, warning

NIST = (
    "BoxBOD Chwirut2 DanWood ENSO Eckerle4 Gauss1 Gauss2 Hahn1 Lanczos1 Lanczos3 MGH09 MGH10 Misra1a Misra1b Misra1c "
    "Nelson Rat42 Thurber"
)
X = np.linspace(0.5, 10, 30)
NOISE = np.random.default_rng(0).normal(0, 0.02, 30)
DECAY = "a*exp(-b*x) + c"


@pytest.mark.parametrize("name", NIST.split())
def test_nist_is_certified_from_the_far_start_and_from_none(real_data, name):
    problem = json.loads((real_data / "nist/problems.json").read_text())[name]
    path, model = real_data / f"nist/{name}.csv", {"name": "formula", "expression": problem["expression"]}
    started, unaided = fit(path, model, initial=problem["start"]), fit(path, model)
    certified = pytest.approx(problem["sse"], rel=1e-6, abs=1e-20)
    assert started.goodness_of_fit["sse"] == certified and unaided.goodness_of_fit["sse"] == certified
    assert started.standard_errors == pytest.approx(problem["standard_errors"], rel=1e-3, abs=0)


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1, 1), (1e6, 1e-6), (1e-9, 1e12)])
def test_units_change_neither_the_fit_nor_its_errors(x_unit, y_unit):
    y = 3 * np.exp(-0.6 * X) - 1 + NOISE
    expected, covariance = optimize.curve_fit(lambda x, a, b, c: a * np.exp(-b * x) + c, X, y, [3, 0.6, -1])
    found, units = fit_formula(DECAY, X * x_unit, y * y_unit), np.array([y_unit, 1 / x_unit, y_unit])
    np.testing.assert_allclose(values(found.coefficients) / units, expected, rtol=1e-6)
    np.testing.assert_allclose(values(found.standard_errors) / units, np.sqrt(np.diag(covariance)), rtol=1e-4)


def test_a_coefficient_whose_best_value_is_zero_has_its_error():
    x = np.linspace(-1, 1, 21)
    found = fit_formula("a + b*x", x, x**2)
    assert found.coefficients["b"] == pytest.approx(0, abs=1e-12)
    assert found.standard_errors["b"] == pytest.approx(np.sqrt(np.polyfit(x, x**2, 1, cov=True)[1][0, 0]))


def test_undefined_candidates_lose_and_none_defined_is_refused():
    assert fit_formula("a*sqrt(x-b)", X, 2 * np.sqrt(X - 0.4)).coefficients == pytest.approx({"a": 2, "b": 0.4})
    model = {"name": "formula", "expression": "a*sqrt(x-b)"}
    assert refusal("fit", {"x": X, "y": X}, model=model, bounds={"b": [20, 30]}).code == "undefined_model"


def test_coefficients_that_cannot_be_told_apart_are_named():
    found = fit_formula("a*b*x + c", X, 6 * X + 1 + NOISE)
    assert "a and b" in warning(found, "not_identifiable")
    expected = np.sqrt(np.polyfit(X, 6 * X + 1 + NOISE, 1, cov=True)[1][1, 1])
    assert found.standard_errors == {"a": None, "b": None, "c": pytest.approx(expected)}


def test_a_constant_target_has_no_r2():
    found = fit_formula("a + b*x", X, 0 * X + 4)
    assert found.goodness_of_fit["r2"] is None and "constant" in warning(found, "constant_target")
    assert found.coefficients == pytest.approx({"a": 4, "b": 0}, abs=1e-12)


def test_several_variables_quoted_names_and_weights():
    rng = np.random.default_rng(1)
    data = {"flow (l/s)": X, "t": rng.random(30), "w": rng.uniform(0.1, 5, 30)}
    data["head"] = 2 * X - 5 * data["t"] + NOISE
    model = {"name": "formula", "expression": "a*`flow (l/s)` + b*t", "target": "head"}
    found, root = fit(data, model, columns={"weight": "w"}), np.sqrt(data["w"])
    expected = np.linalg.lstsq(np.column_stack([X, data["t"]]) * root[:, None], data["head"] * root)[0]
    np.testing.assert_allclose(values(found.coefficients), expected)
    predicted = run("predict", {"flow (l/s)": [2], "t": [3]}, model=found.model, coefficients=found.coefficients)
    assert predicted.predictions == pytest.approx([expected @ [2, 3]])


def test_a_name_that_is_nearly_a_columns_is_pointed_out():
    data = {"x": X, "temperature": NOISE, "y": X}
    assert "name_like_column" in codes(fit(data, {"name": "formula", "expression": "temperatur + b*x"}))
    assert "'x'" in refusal("fit", data, model={"name": "formula", "expression": "a*X"}).detail


@pytest.mark.parametrize(
    ("expression", "curve"),
    [
        ("a*sin(b*x)", lambda x: 2 * np.sin(25 * x)),
        ("a + b*step(x - c)", lambda x: 1 + 2.0 * (x > 6.283)),
        ("a*exp(-((x - b)/c)^2)", lambda x: 3 * np.exp(-(((x - 7.1) / 0.03) ** 2))),
    ],
)
def test_detail_that_few_nodes_would_miss_is_found(expression, curve):
    rng = np.random.default_rng(0)
    x, noise = rng.uniform(0, 10, 20_000), rng.normal(0, 0.1, 20_000)
    assert fit_formula(expression, x, curve(x) + noise).goodness_of_fit["sse"] <= 1.0001 * noise @ noise
