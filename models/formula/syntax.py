"""Read a formula into a tree. The grammar below is the whole allow-list; Python never sees the text.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
atom    = number | name | `any column name` | function "(" sum ("," sum)* ")" | "(" sum ")"
"""

import functools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from jaxopt_core.errors import InputError, nearest

MAX_LENGTH = 2000
MAX_DEPTH = 50
MAX_NODES = 400
MAX_COEFFICIENTS = 24

ONE_ARGUMENT = (
    "exp", "expm1", "log", "log2", "log10", "log1p", "sqrt", "cbrt", "abs", "sign", "step", "sigmoid", "erf", "erfc",
    "sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh",
)  # fmt: skip
_ARITY = {**dict.fromkeys(ONE_ARGUMENT, 1), "arctan2": 2, "min": 2, "max": 2, "^": 2}
_ALIASES = {"ln": "log", "pow": "^", "minimum": "min", "maximum": "max"} | {
    f"a{name[3:]}": name for name in _ARITY if name.startswith("arc")
}
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|`(?P<quoted>[^`]+)`"
    r"|(?P<sign>\*\*|[-+*/^(),])|(?P<other>\S))"
)


class Node(NamedTuple):
    op: str
    """`number`, `name`, `neg`, one of + - * / ^, or a function."""
    children: tuple["Node", ...] = ()
    name: str = ""
    value: float = 0.0
    depth: int = 1

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def names(self) -> list[str]:
        """In order of first appearance."""
        return list(dict.fromkeys(node.name for node in self.walk() if node.op == "name"))


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def _refusal(code: str, detail: str) -> InputError:
    return InputError(code, detail, "model.expression")


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = [
            _Token(kind, match[kind], match.start(kind))
            for match in _TOKEN.finditer(text.rstrip())
            if (kind := match.lastgroup)
        ]
        self._tokens.append(_Token("end", "", len(text.rstrip())))
        self._next = self._nesting = 0

    def _error(self, problem: str, token: _Token | None = None) -> InputError:
        at = (token or self._tokens[self._next]).position
        place = f"{self._text[max(0, at - 30) : at]}>>>{self._text[at : at + 30]}"
        return _refusal("bad_formula", f"The formula cannot be read at character {at + 1} ({place!r}): {problem}")

    def _take(self, *signs: str) -> str | None:
        token = self._tokens[self._next]
        if token.kind != "sign" or token.text not in signs:
            return None
        self._next += 1
        return token.text

    def _join(self, op: str, *children: Node) -> Node:
        node = Node(op, children, depth=1 + max(child.depth for child in children))
        self._check_depth(node.depth)
        return node

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise _refusal("formula_too_large", f"The formula nests more than {MAX_DEPTH} operations deep, the limit.")

    def _unexpected(self, wanted: str) -> InputError:
        token = self._tokens[self._next]
        if token.text == "=":
            return self._error("give only the right-hand side, and name the left-hand column in target.")
        if token.kind == "other":
            return self._error(f"{token.text!r} is not allowed. Put a column name with such signs in `backticks`.")
        found = "the formula ends" if token.kind == "end" else f"there is {token.text!r}"
        return self._error(f"{wanted} is needed, but {found}.")

    def whole(self) -> Node:
        tree = self._sum()
        if self._tokens[self._next].kind != "end":
            raise self._unexpected("an operator such as *")
        return tree

    def _sum(self) -> Node:
        tree = self._product()
        while op := self._take("+", "-"):
            tree = self._join(op, tree, self._product())
        return tree

    def _product(self) -> Node:
        tree = self._signed()
        while op := self._take("*", "/"):
            tree = self._join(op, tree, self._signed())
        return tree

    def _signed(self) -> Node:
        self._nesting += 1
        self._check_depth(self._nesting)
        if sign := self._take("+", "-"):
            tree = self._signed()
            if sign == "-":
                tree = tree._replace(value=-tree.value) if tree.op == "number" else self._join("neg", tree)
        else:
            tree = self._atom()
            if self._take("^", "**"):
                tree = self._join("^", tree, self._signed())
        self._nesting -= 1
        return tree

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("an operator or ')'")

    def _atom(self) -> Node:
        if self._take("("):
            tree = self._sum()
            self._close()
            return tree
        token = self._tokens[self._next]
        if token.kind not in ("number", "name", "quoted"):
            raise self._unexpected("a number, a name or '('")
        self._next += 1
        if token.kind == "number":
            if not math.isfinite(value := float(token.text)):
                raise self._error("this number is too large.", token)
            return Node("number", value=value)
        if token.kind == "name" and self._take("("):
            return self._call(token)
        if token.kind == "name" and token.text in ("pi", "π"):
            return Node("number", value=math.pi)
        return Node("name", name=token.text)

    def _call(self, token: _Token) -> Node:
        function = _ALIASES.get(token.text, token.text)
        if function not in _ARITY:
            known = [name for name in (*_ARITY, "pow") if name != "^"]
            guess = nearest(token.text, known)
            hint = f"Did you mean {guess!r}?" if guess else "To multiply, write *."
            raise self._error(f"{token.text!r} is not a function. {hint} The functions are {', '.join(known)}.", token)
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._close()
        if function in ("min", "max") and len(arguments) > 1:
            return functools.reduce(functools.partial(self._join, function), arguments)
        if len(arguments) != _ARITY[function]:
            raise self._error(f"{token.text} takes {_ARITY[function]} argument(s), not {len(arguments)}.", token)
        return self._join(function, *arguments)


@functools.lru_cache(maxsize=128)
def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise _refusal("formula_too_large", f"The formula has {len(text)} characters, and the limit is {MAX_LENGTH}.")
    tree = _Parser(text).whole()
    if sum(1 for _ in tree.walk()) > MAX_NODES:
        raise _refusal("formula_too_large", f"The formula has more than {MAX_NODES} terms and operations, the limit.")
    return tree
