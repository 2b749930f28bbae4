"""Curved parts of tests/geometry whose answers have formulas."""

from math import acosh, hypot, log, pi, sqrt
from typing import NamedTuple


class Part(NamedTuple):
    options: str
    probes: dict
    fluxes: dict

    def arguments(self):
        return self.options + "".join(f" --probe {place}" for place in self.probes)

    def answers(self, report):
        """Each reported quantity with its name and its true value."""
        yield from zip(self.probes, report["probes"], self.probes.values())
        yield from ((name, report["fluxes"][name], true) for name, true in self.fluxes.items())


def eccentric(x, y):
    """Both circles are equipotentials of two line charges, which mirror each other in them."""
    near, far = (9 - sqrt(45)) / 2, (9 + sqrt(45)) / 2

    def potential(x, y):
        return log(hypot(x - far, y) / hypot(x - near, y))
    return (potential(x, y) - potential(3, 0)) / (potential(2, 0) - potential(3, 0))


# The heat through the pipe's quarter, from its resistances in a row.
PIPE = pi / 2 / (log(1.5) / 5 + log(2.5 / 1.5) + 1 / (2 * 2.5))

PARTS = {
    "coax": Part("--dirichlet in:1 --dirichlet out:0", {"2,0": log(3.5 / 2) / log(3.5)},
                 {"in": 2 * pi / log(3.5)}),
    "rod-in-field": Part("--coefficient rod:4 --coefficient air:1 "
                         "--dirichlet 'far:x*(1-0.6/(x^2+y^2))'", {"0.5,0": 0.2, "1.5,0": 1.1}, {}),
    "spheres": Part("--dirichlet in:1 --dirichlet out:0", {"1.5,0,0": 1 / 3}, {"in": 8 * pi}),
    "eccentric": Part("--dirichlet wire:1 --dirichlet shield:0",
                      {"-1,0": eccentric(-1, 0), "2.3,0.2": eccentric(2.3, 0.2)},
                      {"wire": 2 * pi / acosh(1.5)}),
    "ellipse": Part("--source 1 --dirichlet rim:0", {"0,0": 0.4, "1.6,0.3": 0.4 * 0.27},
                    {"rim": -2 * pi}),
    "lagged-pipe": Part("--coefficient steel:5 --coefficient wool:1 --dirichlet bore:1 "
                        "--robin skin:2,0",
                        {"1.2,1.6,0.5": PIPE * 2 / pi * (log(2.5 / 2) + 1 / 5)}, {"bore": PIPE}),
    "ball": Part("--source 6 --robin skin:4,0", {"0,0,0": 1.5, "0.8,0,0.2": 0.82},
                 {"skin": -8 * pi}),
}
