"""Problems whose solution is known at every point, for testing error bars."""

from math import cos, e, sin
from typing import Callable, NamedTuple

import numpy as np

import series


class Known(NamedTuple):
    geometry: str  # in tests/geometry, or empty if the options name a mesh
    options: str
    solution: Callable
    low: tuple
    high: tuple
    tolerances: tuple  # relative: a loose and a tight one, then the same for linear results
    fluxes: dict
    means: dict

    def points(self, count, seed):
        """At random, outside the notch if there is one."""
        found = np.random.default_rng(seed).uniform(self.low, self.high, (2 * count, len(self.low)))
        if "lshape" in self.options:
            found = found[(found[:, 0] < 0) | (found[:, 1] > 0)]
        if "fichera" in self.options:
            found = found[found.min(axis=1) < 0]
        return found[:count].round(9)


def integral(function, *points):
    """Along the line from the first point to the second, by Gauss's rule on many pieces."""
    t, weight = np.polynomial.legendre.leggauss(10)
    t = ((np.arange(400)[:, None] + (t + 1) / 2) / 400).ravel()
    start, end = np.array(points, float)
    return (function(*(start + t[:, None] * (end - start)).T) @ np.tile(weight, 400) / 800
            * np.linalg.norm(end - start))


def lshape(x, y):
    return np.hypot(x, y) ** (2 / 3) * np.sin(np.pi / 2 + 2 / 3 * np.arctan2(-x - y, y - x))


def slope(function, x, y):
    """Along a direction, by a difference of fourth order."""
    def along(a, b, h=1e-4):
        return sum(weight * function(a + s * h * x, b + s * h * y)
                   for s, weight in ((-2, 1), (-1, -8), (1, 8), (2, -1))) / (12 * h)
    return along


KNOWN = {
    "motz": Known("motz", "--dirichlet zero:0 --dirichlet high:500", series.motz, (-1, 0), (1, 1),
                  (1e-3, 1e-7, 1e-3, 1e-5), {}, {}),
    "nafems-t4": Known("nafems-t4", "--coefficient 52 --dirichlet hot:100 --robin conv:750,0",
                       series.nafems_t4, (0, 0.003), (0.6, 1), (1e-3, 1e-7, 1e-3, 1e-5),
                       {"hot": 10287.949}, {}),
    "lshape": Known("", "--problem lshape", lshape, (-1, -1), (1, 1), (1e-3, 1e-7, 1e-3, 1e-5),
                    {"notch": -2, "top": integral(slope(lshape, 0, 1), (-1, 1), (1, 1))},
                    {"top": integral(lshape, (-1, 1), (1, 1)) / 2}),
    "block": Known("block", "--exact 'sin(3*x+y)*exp(z)'",
                   lambda x, y, z: np.sin(3 * x + y) * np.exp(z), (0, 0, 0), (2, 1, 1),
                   (1e-2, 1e-5, 1e-2, 1e-3),
                   {"left": -3 * sin(1) * (e - 1), "top": (sin(7) - sin(1)) / 3 * (e - 1)},
                   {"soft": (sin(1) + sin(3) - sin(4)) / 3 * (e - 1),
                    "left": (1 - cos(1)) * (e - 1)}),
    "fichera": Known("", "--mesh fichera --exact '(x^2+y^2+z^2)^0.25'",
                     lambda x, y, z: (x * x + y * y + z * z) ** 0.25, (-1, -1, -1), (1, 1, 1),
                     (3e-3, 3e-4, 3e-3, 3e-4), {}, {}),
}
