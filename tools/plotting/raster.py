"""Turns triangles into pixels with a depth buffer, whose cost hardly depends on their number."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cells import Triangles

# The pixels that are tried at one time.
CHUNK = 2_000_000
# Of the angle between two faces from which their edge is drawn.
CREASE = np.cos(np.radians(35))


@dataclass
class Raster:
    """Arrays by row and column. Outside the body, `triangle` is -1 and `u` is NaN."""
    extent: tuple[float, float, float, float]
    triangle: Any
    u: Any
    depth: Any
    normal: Any
    material: Any
    pixel: float

    def outline(self) -> Any:
        """Where the body ends, folds or passes behind itself, and where materials meet."""
        found = np.zeros(self.u.shape, bool)
        for axis in (0, 1):
            def shifted(values: Any) -> Any:
                return np.roll(values, 1, axis)
            inside = self.triangle >= 0
            facing = np.minimum(self.normal[..., 2], shifted(self.normal)[..., 2])
            edge = (inside != shifted(inside)) | inside & (
                (self.material != shifted(self.material))
                | (np.einsum("ijk,ijk->ij", self.normal, shifted(self.normal)) < CREASE)
                | (np.abs(self.depth - shifted(self.depth)) * facing > 3 * self.pixel))
            found |= edge | np.roll(edge, -1, axis)
        return found

    def hides(self, seen: Any) -> bool:
        """Whether the body lies before a point in all pixels around it."""
        column, row = ((seen[:2] - self.extent[::2]) / self.pixel).astype(int)
        near = np.s_[max(row - 1, 0):row + 2, max(column - 1, 0):column + 2]
        before = (self.triangle[near] >= 0) & (self.depth[near] > seen[2] + 3 * self.pixel)
        return bool(before.all())

    def cell_edges(self) -> Any:
        return ((self.triangle != np.roll(self.triangle, 1, 0))
                | (self.triangle != np.roll(self.triangle, 1, 1)))


def covered_pixels(corners: Any, low: Any, size: Any) -> tuple[Any, Any, Any, Any]:
    """Of each triangle's box, the pixels inside it: triangle, column, row and barycentric place."""
    counts = size[:, 0] * size[:, 1]
    own = np.repeat(np.arange(len(counts)), counts)
    row, column = np.divmod(np.arange(counts.sum()) - (np.cumsum(counts) - counts)[own],
                            size[own, 0])
    column, row = column + low[own, 0], row + low[own, 1]
    a, b = corners[:, 1, :2] - corners[:, 0, :2], corners[:, 2, :2] - corners[:, 0, :2]
    x, y = column - corners[own, 0, 0], row - corners[own, 0, 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = (1 / (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]))[own]
        s, t = (x * b[own, 1] - y * b[own, 0]) * scale, (y * a[own, 0] - x * a[own, 1]) * scale
        inside = (s >= -1e-9) & (t >= -1e-9) & (s + t <= 1 + 1e-9)
    s, t = s[inside], t[inside]
    return own[inside], column[inside], row[inside], np.stack([1 - s - t, s, t], axis=1)


def rasterise(triangles: Triangles, axes: Any, shape: tuple[int, int], stretch: bool) -> Raster:
    """`axes` are the directions to the right, upwards and towards the eye. The picture is at most
    `shape` pixels wide and high, and with `stretch` it fills them."""
    seen = triangles.corners[..., :3] @ np.transpose(axes)
    least, most = seen[..., :2].min(axis=(0, 1)), seen[..., :2].max(axis=(0, 1))
    pixel = (most - least) / shape
    pixel = pixel if stretch else np.full(2, pixel.max())
    margin = 3.3
    width, height = np.ceil((most - least) / pixel + 2 * margin).astype(int)
    origin = least - margin * pixel
    corners = np.concatenate([(seen[..., :2] - origin) / pixel, seen[..., 2:],
                              triangles.corners[..., 3:]], axis=-1)
    low = np.ceil(corners[..., :2].min(axis=1) - 1e-6).astype(int)
    size = np.floor(corners[..., :2].max(axis=1) + 1e-6).astype(int) + 1 - low
    triangle = np.full(width * height, -1)
    depth, u = np.full(width * height, -np.inf), np.full(width * height, np.nan)
    pixels = size.prod(axis=1)
    ends = np.searchsorted(np.cumsum(pixels), np.arange(CHUNK, pixels.sum(), CHUNK))
    for chunk in np.split(np.arange(len(corners)), ends):
        own, column, row, place = covered_pixels(corners[chunk], low[chunk], size[chunk])
        near, value = np.einsum("ij,ijk->ki", place, corners[chunk[own], :, 2:])
        at = row * width + column
        # Of several values for one place, the last stays.
        order = np.argsort(near)
        order = order[near[order] > depth[at[order]]]
        at = at[order]
        depth[at], u[at], triangle[at] = near[order], value[order], chunk[own[order]]
    normal = np.cross(seen[:, 1] - seen[:, 0], seen[:, 2] - seen[:, 0])
    normal /= np.copysign(np.linalg.norm(normal, axis=1) + 1e-300, normal[:, 2])[:, None]
    first, last = origin - pixel / 2, origin + pixel * (np.array([width, height]) - 0.5)
    triangle = triangle.reshape(height, width)
    return Raster((first[0], last[0], first[1], last[1]), triangle, u.reshape(height, width),
                  np.where(triangle < 0, 0, depth.reshape(height, width)),
                  normal.astype(np.float32)[triangle], triangles.material[triangle], pixel.max())
