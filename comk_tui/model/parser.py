"""The parser of rate expressions. It admits arithmetic and the listed functions, nothing else.

Python's own parser will not do, because `lambda` and `in` are fine names for a rate constant.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = ("+" | "-") signed | atom [("^" | "**") signed]
    atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
"""

import functools
import math
import re
from collections.abc import Collection

from comk_tui import limits
from comk_tui.errors import InputError, shorten, unknown
from comk_tui.model.expression import UNARY_FUNCTIONS, Expr, apply, number, symbol
from comk_tui.units import UNSIGNED_NUMBER, parse_number

NAME = r"[^\W\d]\w*"
FUNCTIONS = (*UNARY_FUNCTIONS, "ln", "log10", "log2", "pow", "min", "max")
_TOKEN = re.compile(rf"{UNSIGNED_NUMBER}|{NAME}|\*\*|\S")
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*"}


def parse_expression(text: str, names: Collection[str]) -> Expr:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(f"is longer than the limit of {limits.EXPRESSION_CHARACTERS:,} characters")
    parser = _Parser(text, names)
    expr = parser.sum()
    parser.expect("")
    return expr


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text, self.names = text, names
        # Reversed, so that the next token is last. The empty token marks the end.
        self.tokens = ["", *(_SPELLINGS.get(token, token) for token in _TOKEN.findall(text)[::-1])]
        self.depth = 0

    def take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in choices else None

    def expect(self, wanted: str) -> None:
        if self.take(wanted) is not None:
            return
        token = self.tokens[-1]
        if token == ",":
            raise self.error("a comma is out of place; write a decimal point, not a decimal comma")
        if re.match(r"[\w(.]", token):
            raise self.error(f"an operator is missing before {token!r}; write products with *")
        raise self.error(f"{token!r} is out of place" if token else "a ')' is missing")

    def error(self, message: str) -> InputError:
        return InputError(f"in {shorten(self.text)!r}, {message}")

    def sum(self) -> Expr:
        expr = self.product()
        while op := self.take("+", "-"):
            expr = apply(op, expr, self.product())
        return expr

    def product(self) -> Expr:
        expr = self.signed()
        while op := self.take("*", "/"):
            expr = apply(op, expr, self.signed())
        return expr

    def signed(self) -> Expr:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise self.error(f"nesting is deeper than the limit of {limits.EXPRESSION_DEPTH}")
        if sign := self.take("+", "-"):
            expr = self.signed() if sign == "+" else -self.signed()
        else:
            expr = self.atom()
            if self.take("^"):
                expr = expr ** self.signed()
        self.depth -= 1
        return expr

    def atom(self) -> Expr:
        token = self.tokens.pop()
        if token == "(":
            expr = self.sum()
            self.expect(")")
            return expr
        if re.fullmatch(UNSIGNED_NUMBER, token):
            return number(parse_number(token))
        if not re.fullmatch(NAME, token):
            raise self.error(f"{token!r} is out of place" if token else "a value is missing")
        if self.tokens[-1] == "(" and (token.lower() in FUNCTIONS or token not in self.names):
            return self.call(token.lower())
        if token not in self.names:
            raise InputError(unknown("name", token, self.names))
        return symbol(token)

    def call(self, function: str) -> Expr:
        if function not in FUNCTIONS:
            raise InputError(unknown("function", function, FUNCTIONS))
        self.expect("(")
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.expect(")")
        if function in ("min", "max"):
            if len(args) < 2:
                raise self.error(f"{function} takes two or more arguments")
            return functools.reduce(functools.partial(apply, function), args)
        if len(args) != (wanted := 2 if function == "pow" else 1):
            raise self.error(f"{function} takes {wanted} argument(s), but commas give {len(args)}")
        if function in ("log10", "log2"):
            return apply("log", *args) / math.log(int(function[3:]))
        return apply({"ln": "log", "pow": "^"}.get(function, function), *args)
