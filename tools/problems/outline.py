"""Random polygons and prisms, with rules to integrate over them."""

import math
import random

import numpy as np

from .formula import Array, gauss


class Outline:
    """A polygon, star-shaped about the origin, which is a corner if it is notched. Some sides
    may be arcs about the origin. In 3D it is extruded to a height."""

    def __init__(self, rng: random.Random, dim: int, notched: bool, curved: bool) -> None:
        self.dim, self.height = dim, rng.uniform(0.4, 1.3)
        self.span = rng.uniform(1.15, 1.95) * math.pi if notched else 2 * math.pi
        count = rng.randint(4, 8)
        angles = [self.span * ((i + rng.uniform(-0.25, 0.25) * (0 < i < count)) / count - 0.5)
                  for i in range(count + notched)]
        radii = [rng.uniform(0.55, 1.2) for _ in angles]
        self.arcs = set(range(rng.randint(1, count))) if curved else set()
        for i in sorted(self.arcs):
            radii[(i + 1) % len(radii)] = radii[0]
        self.corners = [r * np.array([math.cos(a), math.sin(a), 0]) for r, a in zip(radii, angles)]
        self.corners += [np.zeros(3)] * notched
        self.sides = [f"s{i}" for i in range(len(self.corners))]
        self.faces = self.sides + ["bottom", "top"] * (dim - 2)
        self.flat = [f for i, f in enumerate(self.faces) if i not in self.arcs]

    def geo(self, size: float) -> str:
        n = len(self.corners)
        text = [f"Point({i + 1})={{{float(p[0])!r},{float(p[1])!r},0,{size}}};"
                for i, p in enumerate(self.corners)]
        centre = n if not self.corners[-1].any() else n + 1
        text += [f"Point({centre})={{0,0,0,{size}}};"] * (centre > n)
        for i in range(n):
            kind, via = ("Circle", f"{centre},") if i in self.arcs else ("Line", "")
            text.append(f"{kind}({i + 1})={{{i + 1},{via}{(i + 1) % n + 1}}};")
        text.append(f"Curve Loop(1)={{1:{n}}}; Plane Surface(1)={{1}};")
        if self.dim == 2:
            text += [f'Physical Curve("s{i}")={{{i + 1}}};' for i in range(n)]
            text.append('Physical Surface("body")={1};')
        else:
            text.append(f"e[]=Extrude{{0,0,{self.height!r}}}{{Surface{{1}};}};")
            text += [f'Physical Surface("s{i}")={{e[{i + 2}]}};' for i in range(n)]
            text.append('Physical Surface("bottom")={1}; Physical Surface("top")={e[0]};')
            text.append('Physical Volume("body")={e[1]};')
        return "\n".join(text) + "\n"

    def side(self, i: int, t: Array) -> tuple[Array, Array]:
        """Points of side i in the plane, and their outward normals times the speed."""
        a, b = self.corners[i], self.corners[(i + 1) % len(self.corners)]
        if i not in self.arcs:
            return a + np.outer(t, b - a), np.outer(1 + 0 * t, [b[1] - a[1], a[0] - b[0], 0])
        turn = math.atan2(np.cross(a, b)[2], a @ b)
        angle = math.atan2(a[1], a[0]) + turn * t
        points = np.linalg.norm(a) * np.stack([np.cos(angle), np.sin(angle), 0 * t], 1)
        return points, turn * points

    def inner_point(self, rng: random.Random) -> Array:
        point = self.side(rng.randrange(len(self.corners) - 2 * (self.span < 2 * math.pi)),
                          np.array([rng.uniform(0.02, 0.98)]))[0][0]
        point = point * 0.93 * rng.random()**0.6
        return np.asarray(point + [0, 0, rng.random() * self.height * (self.dim - 2)])

    def rules(self, count: int) -> dict[str, tuple[Array, Array]]:
        """{group: (points, weights)}; a face's weights are vectors along its outward normal."""
        t, w = gauss(count)
        rules, fans = {}, []
        for i, name in enumerate(self.sides):
            points, normals = self.side(i, t)
            rules[name] = points, normals * w[:, None]
            areas = (points * normals).sum(1) * w
            if abs(areas.sum()) > 1e-12:
                fans.append((np.kron(t[:, None], points), np.kron(t * w, areas)))
        points, areas = (np.concatenate(part) for part in zip(*fans))
        rules["body"] = points, areas
        if self.dim == 3:
            up = np.array([0, 0, 1.0])
            rules = {name: ((p + self.height * t[:, None, None] * up).reshape(-1, 3),
                            np.concatenate([weights * self.height * share for share in w]))
                     for name, (p, weights) in rules.items()}
            rules["bottom"] = points, np.outer(areas, -up)
            rules["top"] = points + self.height * up, np.outer(areas, up)
        return rules
