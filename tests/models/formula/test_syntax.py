import contextlib
import math

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxopt_core.errors import InputError
from models.formula.syntax import ONE_ARGUMENT, parse
from models.formula.translation import evaluate, linear_coefficients

VALUES = {"a": np.float64(0.7), "b": np.float64(-1.3), "x": np.float64(2.1)}
expressions = st.recursive(
    st.sampled_from([*VALUES, "2.", ".5", "1e-1"]),
    lambda inner: (
        st.builds("{}{}{}".format, inner, st.sampled_from(["+", " - ", "*", "/", "**"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "sin", "tanh", "exp"]), inner)
        | st.builds("-{}".format, inner)
    ),
    max_leaves=8,
)
PIECES = [*"ab1.e()+-*/^,` =[]'\\\0π²", "**", "exp", "min", "pi", "1e999", "__import__", "lambda"]


@settings(derandomize=True, max_examples=400, deadline=None)
@given(expressions)
def test_precedence_is_pythons(text):
    with np.errstate(all="ignore"):
        as_floats = text.replace("1e-1", "f(0.1)").replace("2.", "f(2)").replace(".5", "f(1/2)")
        expected = eval(as_floats, {"f": np.float64, "sin": np.sin, "tanh": np.tanh, "exp": np.exp, **VALUES})
        np.testing.assert_allclose(evaluate(parse(text.replace("**", "^")), VALUES), expected, rtol=1e-9)


@settings(derandomize=True, max_examples=600, deadline=None)
@given(st.lists(st.sampled_from(PIECES)).map("".join) | st.text())
def test_any_text_is_a_tree_or_a_refusal(text):
    with contextlib.suppress(InputError), np.errstate(all="ignore"):
        tree = parse(text)
        assert np.ndim(evaluate(tree, dict.fromkeys(tree.names(), np.float64(1.5)))) == 0


def test_every_function_is_the_standard_librarys_in_numpy_and_in_jax():
    others = {"abs": abs, "sign": lambda x: 1, "step": lambda x: 1, "sigmoid": lambda x: 1 / (1 + math.exp(-x))}
    for name in ONE_ARGUMENT:
        x, tree = np.float64(1.6 if name == "arccosh" else 0.6), parse(f"{name}(x)")
        expected = (others.get(name) or getattr(math, name.replace("arc", "a")))(x)
        assert evaluate(tree, {"x": x}) == pytest.approx(expected, rel=1e-14), name
        assert jax.jit(lambda x, tree=tree: evaluate(tree, {"x": x}))(x) == pytest.approx(expected, rel=1e-14), name


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a*(x+", "character 6"),
        ("2x", "operator"),
        ("y = a*x", "right-hand side"),
        ("epx(x)", "Did you mean 'exp'"),
        ("__import__('os').system('true')", "not a function"),
        ("x.real", "not allowed"),
        ("a[0]", "not allowed"),
        ("arctan2(x)", "takes 2"),
        ("1e999*x", "too large"),
        ("(" * 60 + "x" + ")" * 60, "50"),
        ("x+" * 1001 + "x", "2000"),
    ],
)
def test_a_refusal_says_what_and_where(text, said):
    with pytest.raises(InputError, match=said):
        parse(text)


@pytest.mark.parametrize(
    ("text", "linear"),
    [("a + b*exp(c*x)", "ab"), ("(a + b*x)/(1 + c*x)", "ab"), ("a*(b + c*x)", "bc"), ("x^a + sin(b*c)", "")],
)
def test_linear_coefficients_are_found(text, linear):
    assert "".join("abc"[index] for index in linear_coefficients(parse(text), "abc")) == linear
