"""A slab or tube whose κ or source has a thin layer that only a formula knows of. The solution
depends on x alone, and follows from two integrals."""

import math
import random

import numpy as np
from scipy.integrate import cumulative_trapezoid, trapezoid

from .case import Case, Key, log_uniform
from .formula import Array
from .layered import layered_geo


def thin_layer(rng: random.Random) -> Case:
    dim = 3 if rng.random() < 0.15 else 2
    case = Case(rng, dim, dim == 2 and rng.random() < 0.3)
    is_sharp, is_source = rng.random() < 0.5, rng.random() < 0.4
    case.tags += ["thin-source" if is_source else "thin-kappa", "sharp" if is_sharp else "soft"]
    first, last, width = 0.5, 1.5, round(rng.uniform(0.4, 1), 2)
    case.geo = layered_geo("slab", dim, [first, last], width, log_uniform(rng, 0.25, 0.7))
    middle = round(rng.uniform(0.65, 1.35), 4)
    half = log_uniform(rng, 0.002 if dim == 2 else 0.02, 0.05)
    # Linear cells place a jump to first order, and the manual says what that allows.
    case.difficulty = 3 if is_sharp else 1.5
    distance = f"(({case.coordinates()[0]}-{middle})/{half})"
    bump = f"if(abs({distance})<1,1,0)" if is_sharp else f"exp(-{distance}^2)"
    height = log_uniform(rng, 1, 10) / half if is_source else log_uniform(rng, 0.02, 100)
    if is_source:
        case.set("source", f"{height * case.kappa * case.amplitude / case.length**2!r}*{bump}")
    case.set("coefficient", case.kappa if is_source else
             f"{case.kappa!r}/(1+{height - 1!r}*{bump})")
    case.set("dirichlet", f"s0:{case.base!r}")
    case.set("dirichlet", f"s1:{case.base + case.amplitude!r}")
    places = [rng.uniform(first, last) for _ in range(6)]
    places += [middle + half * rng.uniform(-3, 3) for _ in range(2)]
    points = [case.place([x, *(width * rng.uniform(0.02, 0.98) * (axis < dim) for axis in (1, 2))])
              for x in places]
    names = [",".join(repr(float(c)) for c in point[:dim]) for point in points]
    case.options += [f"--probe={name}" for name in names]

    def integrals(count: int) -> dict[Key, float]:
        ends = sorted([first, last, middle - half, middle + half, *places])
        inner = np.linspace(1e-12, 1 - 1e-12, count)
        x = np.concatenate([a + (b - a) * inner for a, b in zip(ends, ends[1:])])
        shape = abs(x - middle) < half if is_sharp else np.exp(-((x - middle) / half)**2)
        girth = 2 * math.pi * x * width if case.axisymmetric else width**(dim - 1) + 0 * x
        resistance = (1 if is_source else 1 + (height - 1) * shape) / girth

        def up_to(density: Array) -> Array:
            return np.asarray(cumulative_trapezoid(density, x, initial=0))

        made = up_to(height * is_source * shape * girth)
        flow = (1 + up_to(made * resistance)[-1]) / up_to(resistance)[-1] - made
        u = case.base + case.amplitude * up_to(flow * resistance)
        found = {("probe", name): float(np.interp(at, x, u)) for name, at in zip(names, places)}
        return found | {("flux", "s0"): -flow[0] * case.flux_unit,
                        ("flux", "s1"): flow[-1] * case.flux_unit,
                        ("mean", "m0"): trapezoid(u * girth, x) / trapezoid(girth, x)}

    case.integrate(integrals, 20000, 40000)
    return case
