"""Closed forms on tests/geometry/shells.geo: a radial part and a harmonic of degree 2."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass
class Body:
    """The quarter disc, the half ball that it sweeps out, or the eighth of a ball."""
    dim: int
    space: int
    angle: float
    harmonic: str
    flag: str = ""

    def options(self, gmsh, hollow=True):
        mesh = gmsh("shells", f"-setnumber dim {self.dim} -setnumber hollow {int(hollow)}")
        return f"--mesh {mesh} {self.flag}"

    def point(self, radius):
        direction = np.array([0.9, 0.3, 0.2][:self.dim])
        return radius * direction / np.linalg.norm(direction)

    def probe(self, radius):
        return ",".join(map(str, self.point(radius)))

    def harmonic_at(self, radius):
        return eval(self.harmonic.replace("^", "**"), dict(zip("xyz", self.point(radius))))

    def area(self, radius):
        return self.angle * radius ** (self.space - 1)

    def resistance(self, inner, outer):
        return (math.log(outer / inner) if self.space == 2 else 1 / inner - 1 / outer) / self.angle

    def factor(self, radius):
        """The two radial factors of the harmonic: their values, and the slopes that they give."""
        values = np.array([1, radius ** -(self.space + 2)])
        return values, values * [2 / radius, -self.space / radius]


BODIES = {"2D": Body(2, 2, math.pi / 2, "x^2-y^2"),
          "axisymmetric": Body(2, 3, 2 * math.pi, "x^2-2*y^2", "--axisymmetric"),
          "3D": Body(3, 3, math.pi / 2, "x^2-y^2")}


def layered(body, kappa, resistance=0.0, sheet=0.0):
    """The flux and u(radius), for u = 1 on `in` and the harmonic on `out`. The core has `kappa`,
    and `mid` a contact resistance or a sheet."""
    zero = np.zeros(2)
    value, slope = body.factor(1.5)
    bending = sheet * 2 * body.space / 1.5 ** 2
    multiples = np.linalg.solve(
        [[*body.factor(1)[0], *zero], [*zero, *body.factor(2)[0]],
         [*(value + resistance * kappa * slope), *-value],
         [*(kappa * slope + bending * value), *-slope]], [0, 1, 0, 0])
    flux = 1 / (body.resistance(1, 1.5) / kappa + resistance / body.area(1.5)
                + body.resistance(1.5, 2))

    def u(radius):
        inside = radius < 1.5
        radial = (1 - flux * body.resistance(1, radius) / kappa if inside
                  else flux * body.resistance(radius, 2))
        own = multiples[:2] if inside else multiples[2:]
        return radial + body.harmonic_at(radius) * own @ body.factor(radius)[0]
    return flux, u
