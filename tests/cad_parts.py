"""Geometries whose sizes or answers are known."""

import random
from math import pi
from typing import NamedTuple

from harness import ROOT

GEOMETRY = ROOT / "tests/geometry"
# From NGSolve at orders up to 7 on Netgen's curved mesh, to 0.002.
PIN = "--coefficient 200 --power chip:1 --convection air:80,25"
PIN_CHIP = 88.232


class Plate(NamedTuple):
    script: str
    volume: float
    area: float


def fillet(radius, size):
    """What rounding the foot of a pin adds to the volume and to the area, by Pappus's theorems."""
    section = size**2 * (1 - pi / 4)
    centre = radius + size * (10 - 3 * pi) / (12 - 3 * pi)
    torus = pi**2 * size * (radius + size - 2 * size / pi)
    return (2 * pi * centre * section,
            torus - 2 * pi * radius * size - pi * ((radius + size)**2 - radius**2))


def drawn_plate(seed):
    """A plate with round corners, and a hole or a pin in each of its squares of 10."""
    draw = random.Random(seed)
    columns, rows = draw.randint(2, 3), draw.randint(1, 2)
    thickness, corner = draw.uniform(0.5, 4), draw.uniform(0.5, 3)
    face = 100 * columns * rows - (4 - pi) * corner**2
    volume = face * thickness
    area = 2 * face + (20 * (columns + rows) - (8 - 2 * pi) * corner) * thickness
    lines = ['SetFactory("OpenCASCADE");',
             f"Rectangle(1) = {{0, 0, 0, {10 * columns}, {10 * rows}, {corner}}};",
             f"Extrude{{0, 0, {thickness}}}{{Surface{{1}};}}"]
    kinds = ["hole", "rounded pin"] + draw.choices(["hole", "pin", "rounded pin"], k=4)
    for place, kind in enumerate(kinds[:columns * rows]):
        x, y = (10 * own + draw.uniform(4.5, 5.5) for own in (place % columns, place // columns))
        radius, height, size = draw.uniform(0.6, 2.5), draw.uniform(2, 9), draw.uniform(0.3, 1)
        start, length = (-1, thickness + 2) if kind == "hole" else (thickness, height)
        lines += [f"Cylinder(100) = {{{x}, {y}, {start}, 0, 0, {length}, {radius}}};",
                  "part() = Volume{:}; part() -= 100;",
                  f"Boolean{'Difference' if kind == 'hole' else 'Union'}"
                  "{Volume{part()}; Delete;}{Volume{100}; Delete;}"]
        volume += pi * radius**2 * (-thickness if kind == "hole" else height)
        area += 2 * pi * radius * (thickness - radius if kind == "hole" else height)
        if kind == "rounded pin":
            lines += [f"foot() = Curve In BoundingBox{{{x - 3}, {y - 3}, {thickness - 0.01}, "
                      f"{x + 3}, {y + 3}, {thickness + 0.01}}};",
                      f"Fillet{{Volume{{:}}}}{{foot()}}{{{size}}}"]
            volume, area = (own + more for own, more in zip((volume, area), fillet(radius, size)))
    return Plate("\n".join(lines) + "\n", volume, area)
