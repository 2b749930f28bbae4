"""A part with the numbers of its faces, from which users pick them."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cells import Triangles
from charts import plain
from fields import LIGHT, draw_compass, view_directions
from raster import Raster, rasterise

Piece = dict[str, Any]

# Elevation and azimuth of a tetrahedron's corners, a little turned: every face looks at one.
VIEWS = [(32, 35), (32, 215), (-32, 125), (-32, 305)]
PIXELS = (900, 700)


def caption(piece: Piece) -> str:
    number = "" if piece["number"] is None else str(piece["number"])
    return plain(f"{number} {piece['group']}".strip())


def cells_of(piece: Piece) -> Any:
    return np.reshape(piece["corners"], (-1, piece["dim"] + 1, 3))


def triangles_of(pieces: list[Piece]) -> Triangles:
    cells = [cells_of(piece) for piece in pieces]
    corners = np.concatenate(cells)
    return Triangles(np.concatenate([corners, np.zeros_like(corners[..., :1])], axis=-1),
                     np.repeat(np.arange(len(cells)), list(map(len, cells))))


def deepest_pixels(raster: Raster) -> dict[int, tuple[int, int, int]]:
    """Of each piece that shows, the row and column farthest from its rim, and that distance."""
    inside = (raster.triangle >= 0) & ~raster.outline()
    depth = np.zeros(inside.shape, int)
    for _ in range(25):
        depth += inside
        inside = np.logical_and.reduce([inside, *(np.roll(inside, step, axis)
                                                  for step in (-1, 1) for axis in (0, 1))])
    found = {}
    for piece in np.unique(raster.material[raster.triangle >= 0]):
        own = np.where((raster.material == piece) & (raster.triangle >= 0), depth, -1)
        places = np.argwhere(own == own.max())
        row, column = places[np.argmin(np.abs(places - places.mean(axis=0)).sum(axis=1))]
        found[int(piece)] = row, column, own.max()
    return found


def paint(axes: Any, raster: Raster, shaded: bool) -> None:
    image = colormaps["Set3"](raster.material % 12)[..., :3]
    if shaded:
        image *= 0.7 + 0.3 * np.clip(raster.normal @ LIGHT, 0, 1)[..., None]
    image[raster.triangle < 0] = 1
    image[raster.outline()] = 0.25
    axes.imshow((255 * image).astype(np.uint8), origin="lower", extent=raster.extent,
                interpolation="antialiased")


def write_captions(axes: Any, raster: Raster, pieces: list[Piece],
                   places: dict[int, tuple[int, int, int]]) -> None:
    left, right, bottom, top = raster.extent
    rows, columns = raster.u.shape
    for piece, (row, column, depth) in places.items():
        axes.text(left + (column + 0.5) / columns * (right - left),
                  bottom + (row + 0.5) / rows * (top - bottom), caption(pieces[piece]),
                  ha="center", va="center", fontsize=np.clip(5 + depth / 2, 6, 12))


def draw_solid(pieces: list[Piece]) -> Any:
    figure = Figure(figsize=(16, 12.5), layout="constrained")
    triangles = triangles_of(pieces)
    directions = [view_directions(np.radians(view)) for view in VIEWS]
    rasters = [rasterise(triangles, own, PIXELS, False) for own in directions]
    places = [deepest_pixels(raster) for raster in rasters]
    for number, (raster, own) in enumerate(zip(rasters, places)):
        axes = figure.add_subplot(2, 2, number + 1)
        axes.set_axis_off()
        paint(axes, raster, True)
        draw_compass(axes, directions[number])
        # A number needs room, unless this view is the best that its face has.
        write_captions(axes, raster, pieces, {
            piece: place for piece, place in own.items()
            if place[2] >= min(6, max(view.get(piece, (0, 0, 0))[2] for view in places))})
    return figure


def draw_flat(pieces: list[Piece]) -> Any:
    figure = Figure(figsize=(12, 9), layout="constrained")
    surfaces = [piece for piece in pieces if piece["dim"] == 2]
    triangles = triangles_of(surfaces)
    normal = 2 - int(np.argmin(np.ptp(triangles.corners[..., :3], axis=(0, 1))[::-1]))
    shown = [axis for axis in range(3) if axis != normal]
    axes = figure.add_subplot(xlabel="xyz"[shown[0]], ylabel="xyz"[shown[1]],
                              title="surfaces in black, curves in blue")
    raster = rasterise(triangles, np.eye(3)[shown + [normal]], (1400, 1050), False)
    paint(axes, raster, False)
    write_captions(axes, raster, surfaces, deepest_pixels(raster))
    for piece in pieces:
        if piece["dim"] == 1:
            lines = cells_of(piece)[..., shown]
            middles = lines.mean(axis=1)
            middle = middles[np.argmin(np.linalg.norm(middles - middles.mean(axis=0), axis=1))]
            axes.add_collection(LineCollection(lines, color="mediumblue", linewidth=0.7))
            axes.text(*middle, caption(piece), ha="center", va="center", fontsize=8,
                      color="mediumblue", bbox={"color": "white", "pad": 0.5, "alpha": 0.8})
    return figure


def draw_faces(part: dict[str, Any]) -> Any:
    return (draw_solid if part["dim"] == 3 else draw_flat)(part["pieces"])
