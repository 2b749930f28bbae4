"""Slabs, tubes, rings and balls with contacts, sheets, powers, floating surfaces and films, solved
in closed form as a radial part plus one lateral mode."""

import math
import random
from typing import Any

import numpy as np
from scipy import special

from .case import Case, Key, log_uniform
from .formula import Array, call, evaluate, gauss


def layered_geo(shape: str, dim: int, radii: list[float], width: float, size: float) -> str:
    """Layers m0, m1, ... between the surfaces s0, s1, ..."""
    bent, text = shape in ("ring", "ball"), [f"Point(99)={{0,0,0,{size}}};"]
    for j, r in enumerate(radii):
        a, b = 2 * j + 1, 2 * j + 2
        text.append(f"Point({a})={{{r},0,0,{size}}};")
        text.append(f"Point({b})={{{0 if bent else r},{r if bent else width},0,{size}}};")
        text.append(f"Circle({j + 1})={{{a},99,{b}}};" if bent else f"Line({j + 1})={{{a},{b}}};")
        if j:
            text.append(f"Line({20 + j})={{{a - 2},{a}}}; Line({40 + j})={{{b},{b - 2}}};")
            text.append(f"Curve Loop({j})={{{-j},{20 + j},{j + 1},{40 + j}}};")
            text.append(f"Plane Surface({j})={{{j}}};")
    layers = range(len(radii) - 1)
    if dim == 2:
        text += [f'Physical Curve("s{j}")={{{j + 1}}};' for j in range(len(radii))]
        text += [f'Physical Surface("m{i}")={{{i + 1}}};' for i in layers]
    else:
        sweep = "{0,1,0},{0,0,0},-Pi/2" if shape == "ball" else f"0,0,{width}"
        text += [f"e{i}[]=Extrude{{{sweep}}}{{Surface{{{i + 1}}};}};" for i in layers]
        text.append('Physical Surface("s0")={e0[2]};')
        text += [f'Physical Surface("s{i + 1}")={{e{i}[4]}}; Physical Volume("m{i}")={{e{i}[1]}};'
                 for i in layers]
    return "\n".join(text) + "\n"


def radial_basis(shape: str, k: float, mode: int, r: float) -> Array:
    """Values and slopes of the two solutions without a source."""
    if mode == 0:
        value, slope = dict(slab=(r, 1.0), ball=(1 / r, -1 / r**2)).get(shape, (math.log(r), 1 / r))
        return np.array([[1, value], [0, slope]])
    if shape == "slab":
        up, down = math.exp(k * (r - 1)), math.exp(k * (1 - r))
        return np.array([[up, down], [k * up, -k * down]])
    if shape == "tube":
        return np.array([[special.i0(k * r), special.k0(k * r)],
                         [k * special.i1(k * r), -k * special.k1(k * r)]])
    low = -2 if shape == "ring" else -3
    return np.array([[r**2, r**low], [2 * r, low * r**(low - 1)]])


def layered(rng: random.Random) -> Case:
    shape = rng.choice(["slab", "tube", "ring", "ball"])
    dim = 3 if shape != "tube" and rng.random() < 0.3 else 2
    case = Case(rng, dim, dim == 2 and shape in ("tube", "ball"))
    case.tags.append(shape)
    bent, m = shape in ("ring", "ball"), dict(slab=0, tube=1, ring=1, ball=2)[shape]
    if bent:
        case.order = rng.choice([2, 3, 4, 5] if dim == 2 else [2, 2, 3])
        case.tags.append("curved")
    count, width = rng.randint(2, 3), round(rng.uniform(0.7, 1.5), 2)
    radii = np.round(np.cumsum([rng.uniform(0.3, 0.7) for _ in range(count + 1)]), 2).tolist()
    case.geo = layered_geo(shape, dim, radii, width, log_uniform(rng, 0.2 * dim - 0.2, 0.7))
    k = math.pi / width
    girth = dict(slab=width**(dim - 1), tube=2 * math.pi * width,
                 ring=math.pi / 2 * width**(dim - 2),
                 ball=math.pi / 2 if dim == 3 else 2 * math.pi)[shape]
    flux_unit, film_unit = case.flux_unit, case.kappa / case.length
    x, y, *z = case.coordinates()
    square = x * x + y * y + (z[0] * z[0] if z and shape == "ball" else 0)
    lateral = {"ring": (x * x - y * y) * square**-1,
               "ball": y * y * square**-1 * 1.5 + -0.5}.get(shape, call("cos", y * k))

    contrast = rng.choice([3, 30, 1000])
    kappas = [log_uniform(rng, 1 / contrast, contrast) for _ in range(count)]
    sources = [case.sometimes(0.3, "power", [-1, 3], 0) * min(kappas) for _ in range(count)]
    for i in range(count):
        case.set("coefficient", f"m{i}:{kappas[i] * case.kappa!r}")
        volume = girth * (radii[i + 1]**(m + 1) - radii[i]**(m + 1)) / (m + 1)
        if sources[i]:
            case.set("power", f"m{i}:{sources[i] * volume * flux_unit!r}")

    def state(mode: int, i: int, r: float) -> tuple[Array, Array]:
        """u and kappa u' in layer i, as rows that act on all coefficients followed by a 1."""
        rows = np.zeros((2, 2 * count + 1))
        rows[:, 2 * i:2 * i + 2] = radial_basis(shape, k, mode, r)
        rows[:, -1] = np.array([r * r / 2, r]) * -sources[i] / kappas[i] / (m + 1) * (mode == 0)
        return rows[0], rows[1] * kappas[i]

    one, outer = np.eye(2 * count + 1)[-1], ["dirichlet", "convection"]
    equations: list[list[Array]] = [[], []]
    for j, r in enumerate(radii):
        kind = rng.choice(outer if j == count else outer + ["floating"] if j == 0 else
                          ["plain", "contact", "contact", "sheet", "sheet", "power", "floating"])
        case.tags.append(kind)
        h = log_uniform(rng, 1e-2, 1e4) * kappas[min(j, count - 1)]
        total, data = rng.uniform(-2, 2) * min(kappas), (rng.uniform(-1, 1), rng.uniform(0.2, 1))
        given = (lateral * data[1] + data[0]) * case.amplitude + case.base
        value = dict(dirichlet=given, convection=f"{h * film_unit!r},{given}", plain=None,
                     contact=h * film_unit, sheet=h / 30 * case.kappa * case.length
                     ).get(kind, total * girth * r**m * flux_unit)
        if value is not None:
            case.set(kind, f"s{j}:{value}")
        for mode in (0, 1):
            sides = [state(mode, i, r) + (sign,) for i, sign in ((j - 1, 1), (j, -1))
                     if 0 <= i < count]
            u, jump = sides[0][0], sides[0][0] - sides[-1][0]
            inflow = sum(sign * slope for _, slope, sign in sides)
            bending = {"ring": 4 / r**2, "ball": 6 / r**2}.get(shape, k * k) * mode
            powered = inflow - one * total * (mode == 0)
            rows = dict(dirichlet=[u - one * data[mode]], plain=[inflow, jump],
                        power=[powered, jump], convection=[inflow + h * (u - one * data[mode])],
                        contact=[inflow, sides[0][1] + h * jump],
                        sheet=[inflow + h / 30 * bending * u, jump],
                        floating=[u if mode else powered, jump])[kind]
            equations[mode].extend(rows[:len(sides)])
    solved = []
    for system in (np.array(rows) for rows in equations):
        system /= abs(system[:, :-1]).max(1)[:, None]
        solved.append(np.append(np.linalg.solve(system[:, :-1], -system[:, -1]), 1))

    def radial(mode: int, i: int, r: float) -> float:
        return float(state(mode, i, r)[0] @ solved[mode]) * case.amplitude + case.base * (mode == 0)

    def know(key: Key, value: Any, unit: float) -> None:
        case.known[key] = (value, 1e-12 * unit)

    for j, r in enumerate(radii):
        layers = [i for i in (j - 1, j) if 0 <= i < count]
        know(("mean", f"s{j}"), np.mean([radial(0, i, r) for i in layers]), case.amplitude)
        if len(layers) == 1:
            slope = state(0, layers[0], r)[1] @ solved[0] * (1 if j else -1)
            know(("flux", f"s{j}"), slope * girth * r**m * flux_unit, flux_unit * max(kappas))
    t, w = gauss(40)
    for i in range(count):
        r = radii[i] + t * (radii[i + 1] - radii[i])
        mean = np.average([radial(0, i, s) for s in r], weights=w * r**m)
        know(("mean", f"m{i}"), mean, case.amplitude)
    for _ in range(8):
        i, a = rng.randrange(count), rng.uniform(0.02, 0.98)
        b = rng.uniform(0.02, 0.98) * (dim - 2)
        r = radii[i] + rng.uniform(0.05, 0.95) * (radii[i + 1] - radii[i])
        along, up = r * math.cos(a * math.pi / 2), r * math.sin(a * math.pi / 2)
        turned = [along * math.cos(b * math.pi / 2), up, along * math.sin(b * math.pi / 2)]
        point = case.place(dict(ring=[along, up, b * width], ball=turned)
                           .get(shape, [r, a * width, b * width]))
        case.probe(point, radial(0, i, r) + radial(1, i, r) * evaluate(lateral, point[None])[0])
    return case
