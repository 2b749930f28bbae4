"""Formulas in klmg's language that carry their own derivatives, and a rule to integrate them."""

from typing import Any, Iterable, Union

import numpy as np
from numpy.typing import NDArray
from scipy.special import roots_legendre

Array = NDArray[Any]
Operand = Union["Formula", float]
FUNCTIONS = dict(sin=np.sin, cos=np.cos, exp=np.exp, tanh=np.tanh, log=np.log, atan2=np.arctan2)


class Formula:
    """An expression as text, with the texts of its derivatives by x, y and z."""

    def __init__(self, text: str, slopes: Iterable[str] = ("0", "0", "0")) -> None:
        self.text, self.slopes = text, tuple(slopes)

    def __add__(self, other: Operand) -> "Formula":
        term = as_formula(other)
        return chain(f"({self}+{term})", (self, "1"), (term, "1"))

    def __mul__(self, other: Operand) -> "Formula":
        factor = as_formula(other)
        return chain(f"({self}*{factor})", (self, factor.text), (factor, self.text))

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Operand) -> "Formula":
        return self + other * -1

    def __pow__(self, power: float) -> "Formula":
        return chain(f"({self}**({power!r}))", (self, f"({power!r}*{self}**({power - 1!r}))"))

    def __str__(self) -> str:
        return self.text


def as_formula(value: Operand) -> Formula:
    return value if isinstance(value, Formula) else Formula(f"({float(value)!r})")


def chain(text: str, *parts: tuple[Formula, str]) -> Formula:
    """`parts` are pairs of an argument and the text of the derivative by it."""
    sums = ["+".join(f"{by}*{a.slopes[i]}" for a, by in parts if a.slopes[i] != "0")
            for i in range(3)]
    return Formula(text, [f"({s})" if s else "0" for s in sums])


def total(terms: Iterable[Formula], start: float = 0) -> Formula:
    first, *rest = terms
    return sum(rest, first + start)


def call(name: str, a: Formula) -> Formula:
    by = dict(sin=f"cos({a})", cos=f"(-sin({a}))", exp=f"exp({a})", tanh=f"(1-tanh({a})**2)",
              log=f"(1/{a})")
    return chain(f"{name}({a})", (a, by[name]))


def atan2(y: Formula, x: Formula) -> Formula:
    square = f"({x}**2+{y}**2)"
    return chain(f"atan2({y},{x})", (y, f"({x}/{square})"), (x, f"(-{y}/{square})"))


def evaluate(text: Union[Formula, str], points: Array) -> Array:
    names = dict(FUNCTIONS, x=points[:, 0], y=points[:, 1], z=points[:, 2])
    with np.errstate(all="ignore"):
        return np.asarray(np.zeros(len(points)) + eval(str(text), names))


def gradient(u: Formula, points: Array) -> Array:
    return np.asarray(np.nan_to_num(np.stack([evaluate(s, points) for s in u.slopes], 1)))


def gauss(count: int) -> tuple[Array, Array]:
    """A rule on (0, 1) that crowds its points at both ends, for corners and layers."""
    t, w = roots_legendre(count)
    t, w = (t + 1) / 2, w / 2
    return t**3 * (10 - 15 * t + 6 * t * t), w * 30 * (t * (1 - t))**2
