"""Arithmetic in n, and ranges, as experiments write them. They are parsed, and never run as code.

Values are worked out to sixty digits. So they are the same on every platform, and `0.29*100` or
`1000^(1/3)` does not round down to the number below.
"""

import ast
import contextlib
import decimal
import functools
import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from iohllga.common import checks
from iohllga.common.checks import Computed, InputError

_MOST_CHARACTERS, _MOST_DEPTH = 200, 20
_CONTEXT = decimal.Context(prec=60, Emax=307, Emin=-307)
_CONTEXT.traps[decimal.Underflow] = True
_RANGE = re.compile(r"(?:^|(?<=\())\s*(-?\d[\d_]*)\s*\.\.\s*(-?\d[\d_]*)\s*(?=\)|$)", re.A)
_NUMBER = re.compile(r"(\d[\d_]*\.?[\d_]*|\.\d+)(e[-+]?\d+)?", re.A | re.I)
_HOW_TO = "use numbers, n, + - * / ^, brackets, ln, log2, sqrt, floor, ceil, min and max"


class Expression(str):
    """One that has n in it. As text, it is what the user wrote."""

    __slots__ = ()


def among(keys: Mapping[str, object]) -> dict[str, str]:
    return {key: value for key, value in keys.items() if isinstance(value, Expression)}


def values_at(texts: Mapping[str, str], n: int) -> dict[str, Any]:
    return {key: _value(key, text, n) for key, text in texts.items()}


@contextlib.contextmanager
def blamed(texts: Mapping[str, str], n: int) -> Iterator[None]:
    """Say where the values that an `InputError` is about may have come from."""
    try:
        yield
    except InputError as error:
        if not texts or str(error).endswith(f"at n = {n}"):
            raise
        listed = " and ".join(f"{key} = {text!r}" for key, text in texts.items())
        raise InputError(f"with {listed} at n = {n}: {error}") from error.__cause__


def expand(key: str, text: str, most: int) -> Sequence[int | Computed | Expression]:
    """The values that `text` stands for: one, or up to `most` if it has a range."""
    text = " ".join(text.split())
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"{key} is an expression of over {_MOST_CHARACTERS} characters")
    if (ends := re.fullmatch(r"(\d+)-(\d+)", text)) and int(ends[1]) < int(ends[2]):
        raise InputError(f"{key} = {text!r}: a range is written {ends[1]}..{ends[2]}")
    if ".." not in text:
        return [_single(key, text)]
    if text.count("..") > 1 or not (found := _RANGE.search(text)):
        raise InputError(
            f"{key} = {text!r}: it can have one range, of whole numbers, that stands alone as in "
            "1..25 or in brackets as in 2^(4..12)"
        )
    first, last = (int(end.replace("_", "")) for end in found.groups())
    if not 0 <= last - first < most:
        size = "is empty" if last < first else "has more values than one command can do runs"
        raise InputError(f"{key} = {text!r}: this range {size}")
    before, after = text[: found.start()], text[found.end() :]
    if not (before or after):
        return range(first, last + 1)
    _single(key, f"{before}{last}{after}")  # so that one that is too large is refused at once
    if first >= 0 and not re.search(r"[\w)] ?\($", before):  # they are no function's brackets
        before, after = before[:-1], after[1:]
    return [_single(key, f"{before}{number}{after}") for number in range(first, last + 1)]


def _single(key: str, text: str) -> int | Computed | Expression:
    return Expression(text) if _parsed(key, text)[1] else _value(key, text, None)


def _value(key: str, text: str, n: int | None) -> int | Computed:
    try:
        with decimal.localcontext(_CONTEXT):
            value = _snapped(+_parsed(key, text)[0](Decimal(n or 0)))
            return int(value) if value == value.to_integral_value() else Computed(value)
    except (decimal.Overflow, decimal.Underflow):
        why = "is too large, or too close to 0"
    except ArithmeticError:
        why = "has no value: it divides by 0, or takes a root or a logarithm that does not exist"
    raise InputError(f"{key} = {text!r} {why}" + f", at n = {n}" * (n is not None))


def _snapped(x: Decimal, least: int = 0) -> Decimal:
    """The nearest whole number, if only rounding can have kept `x` from it."""
    if not x.is_finite():
        raise ZeroDivisionError
    whole = x.to_integral_value()
    return whole if abs(x - whole) <= max(abs(x), Decimal(least)) * Decimal("1e-45") else x


def _ln(x: Decimal) -> Decimal:
    return _snapped(x.ln())  # that of 0 is an infinity, and raises nothing


_OPERATORS: dict[type, Callable[..., Decimal]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: lambda x, y: _snapped(x ** _snapped(y)),
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_FUNCTIONS: dict[str, Callable[..., Decimal]] = {
    "ln": _ln,
    "log2": lambda x: _ln(x) / _ln(Decimal(2)),
    "sqrt": Decimal.sqrt,
    "floor": lambda x: _snapped(x, 1).to_integral_value(decimal.ROUND_FLOOR),
    "ceil": lambda x: _snapped(x, 1).to_integral_value(decimal.ROUND_CEILING),
    "min": min,
    "max": max,
}


@functools.lru_cache(maxsize=256)
def _parsed(key: str, text: str) -> tuple[Callable[[Decimal], Decimal], bool]:
    """A function of n, and whether it uses that."""
    source = text.lower().replace("^", "**")

    def function(node: Any, depth: int) -> Callable[[Decimal], Decimal]:
        if depth > _MOST_DEPTH:
            raise InputError(f"it is nested more than {_MOST_DEPTH} deep")
        match node:
            case ast.Name("n"):
                return lambda n: n
            case ast.Constant() if _NUMBER.fullmatch(ast.get_source_segment(source, node) or ""):
                return lambda _: Decimal(source[node.col_offset : node.end_col_offset])
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                apply, operands = _OPERATORS[type(op)], [left, right]
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                apply, operands = _OPERATORS[type(op)], [operand]
            case ast.Call(ast.Name(name), operands, []):
                apply = _FUNCTIONS[checks.choice("function", name, _FUNCTIONS)]
                if not operands or (len(operands) > 1) != (apply in (min, max)):
                    takes = "two or more numbers" if apply in (min, max) else "one number"
                    raise InputError(f"{name} takes {takes}")
            case _:
                raise InputError(_HOW_TO)
        parts = [function(operand, depth + 1) for operand in operands]
        return lambda n: apply(*(part(n) for part in parts))

    try:
        if re.search(r"[^a-z\d_ +\-*/(),.]", source, re.A):
            raise InputError(_HOW_TO)
        if re.search(r"(?:\b[\d.]+|\bn|\)) ?(?:[a-df-z(]|e(?![-+]?\d))", source):
            raise InputError("a product needs its *, as in 20*n^2")
        if re.search(r",0\d", source):
            raise InputError("a comma separates numbers; a thousand is 1_000")
        tree = ast.parse(source, mode="eval").body
        return function(tree, 0), bool(re.search(r"\bn\b", source))
    except (SyntaxError, InputError) as error:
        why = error if isinstance(error, InputError) else _HOW_TO
        raise InputError(f"{key} = {text!r} is no number or expression: {why}") from None
