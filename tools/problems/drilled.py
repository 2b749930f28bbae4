"""A plate with rounded corners and holes, which klmg gets as a STEP, BREP or .geo file and meshes
itself. The solution is that of a line source in each hole."""

import math
import random

import numpy as np

from .case import Case, Key, log_uniform
from .formula import Formula, call, evaluate, total


def draw_holes(rng: random.Random, a: float, b: float) -> list[tuple[float, float, float]]:
    """Centres and radii. Some nearly touch each other or the rim."""
    holes: list[tuple[float, float, float]] = []
    for _ in range(rng.randint(2, 6)):
        r = log_uniform(rng, 0.03, 0.25)
        x, y = (round(rng.uniform(r + 0.1, side - r - 0.1), 3) for side in (a, b))
        if all(math.hypot(x - p, y - q) > 1.15 * (r + s) for p, q, s in holes):
            holes.append((x, y, r))
    return holes


def drilled_plate(rng: random.Random) -> Case:
    dim = 3 if rng.random() < 0.5 else 2
    case = Case(rng, dim, False, may_shift=False)
    case.file = rng.choice(["part.step", "part.brep", "unit.geo"])
    case.tags += ["drilled", case.file.split(".")[1]]
    a, b = round(rng.uniform(1, 2), 2), round(rng.uniform(0.8, 1.2), 2)
    height, fillet = log_uniform(rng, 0.05, 0.6) * (dim - 2), rng.choice([0, 0.03, 0.15])
    holes = draw_holes(rng, a, b)
    text = ['SetFactory("OpenCASCADE");', f"Rectangle(1)={{0,0,0,{a},{b},{fillet}}};"]
    text += [f"Disk({i + 2})={{{p},{q},0,{r}}};" for i, (p, q, r) in enumerate(holes)]
    text.append(f"BooleanDifference(99)={{Surface{{1}};Delete;}}"
                f"{{Surface{{2:{len(holes) + 1}}};Delete;}};")
    text += [f"Extrude{{0,0,{height}}}{{Surface{{99}};}}"] * (dim - 2)
    case.geo = "\n".join(text) + "\n"
    case.set("scale", case.length)
    case.set("coefficient", case.kappa)

    x, y, *z = case.coordinates()
    squares = [(x + -p)**2 + (y + -q)**2 for p, q, _ in holes]
    strengths = [rng.choice([-1, 1]) * rng.uniform(0.1, 0.4) for _ in holes]
    tilt = sum(z, x * rng.uniform(-0.5, 0.5))
    u = (total(call("log", s) * (f / 2) for s, f in zip(squares, strengths)) + tilt
         ) * case.amplitude + case.base
    face = "curve" if dim == 2 else "surface"
    case.set("dirichlet", u)
    for i, (p, q, r) in enumerate(holes):
        case.set("group", f"h{i}={face} where {squares[i]}<{(1.01 * r)**2!r}")
        inward = Formula(f"(({x + -p})*{u.slopes[0]}+({y + -q})*{u.slopes[1]})") * (-1 / r)
        film = log_uniform(rng, 0.1, 1e3) / case.length
        kind = rng.choice(["dirichlet", "neumann", "convection"])
        case.tags.append(kind)
        data = dict(dirichlet=u, neumann=inward * case.kappa,
                    convection=f"{film * case.kappa!r},{u + inward * (1 / film)}")
        case.set(kind, f"h{i}:{data[kind]}")
        case.known["flux", f"h{i}"] = (-2 * math.pi * strengths[i] * (height or 1) * case.flux_unit,
                                       1e-14 * case.flux_unit)

    def integrals(count: int) -> dict[Key, float]:
        turn = np.linspace(0, 2 * math.pi, count, endpoint=False)
        rims = [np.stack([p + r * np.cos(turn), q + r * np.sin(turn), height / 2 + 0 * turn], 1)
                for p, q, r in holes]
        return {("mean", f"h{i}"): evaluate(u, case.place(rim)).mean()
                for i, rim in enumerate(rims)}

    case.integrate(integrals, 300, 400)
    while sum(kind == "probe" for kind, _ in case.known) < 8:
        at = [rng.uniform(0.05, a - 0.05), rng.uniform(0.05, b - 0.05), rng.random() * height]
        if all(math.hypot(at[0] - p, at[1] - q) > 1.05 * r for p, q, r in holes):
            case.probe(case.place(at), evaluate(u, case.place([at]))[0])
    return case
