"""Pictures of a solution or a macro mesh: the section in 2D; the outside and slices in 3D."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cells import Cells, outside_of, read_cells, slice_of
from charts import Report, draw_profiles, has_lines, label_of, plain
from raster import Raster, rasterise
from slices import Mark, choose_slices, find_extreme, marks_of_goals
from ticks import space_ticks

# Towards the light, from the eye: a little to the left, and above.
LIGHT = np.array([-0.35, 0.6, 0.72])
# A section that is this many times longer than wide is stretched.
SLENDER = 8


@dataclass
class Style:
    view: tuple[float, float]
    slices: list[tuple[int, float]] | None
    contours: int
    quantity: str
    unit: str


@dataclass
class Palette:
    colours: Any
    levels: Any
    marks: list[Mark]


def paint(axes: Any, raster: Raster, palette: Palette | None, shaded: bool) -> None:
    outline = raster.outline()
    if palette:
        image = palette.colours.to_rgba(raster.u)[..., :3]
    else:
        rank = np.unique(raster.material, return_inverse=True)[1].reshape(outline.shape)
        image = colormaps["Pastel1"]((rank + 1) % 9)[..., :3]
        image[raster.cell_edges()] = 0.2
    if shaded:
        lit = np.clip(raster.normal @ LIGHT, 0, 1)[..., None]
        # The gloss shows the shape where the colours are dark.
        image = image * (0.55 + 0.3 * lit) + 0.15 * lit ** 2
    image[raster.triangle < 0] = 1
    image[outline] = 0
    axes.imshow((255 * image).astype(np.uint8), origin="lower", extent=raster.extent,
                interpolation="antialiased")
    u = np.where(outline | (raster.triangle < 0), np.nan, raster.u)
    seen = u[np.isfinite(u)]
    if palette and seen.size and any(seen.min() < level < seen.max() for level in palette.levels):
        axes.contour(u, palette.levels, origin="lower", extent=raster.extent, colors="white",
                     linewidths=0.6, linestyles="solid", alpha=0.8)


def draw_mark(axes: Any, mark: Mark, at: Any, is_hidden: bool = False) -> None:
    """Its label points to the middle of the picture, where there is room."""
    away = [-1 if place > np.mean(limits) else 1
            for place, limits in zip(at, (axes.get_xlim(), axes.get_ylim()))]
    axes.plot(*at, "o", color="red", markerfacecolor="none" if is_hidden else "red", markersize=5,
              clip_on=False, scalex=False, scaley=False)
    axes.annotate(plain(f"{mark.name} = {mark.value:.4g}"), at, 9 * np.array(away),
                  textcoords="offset points", ha="left" if away[0] > 0 else "right",
                  va="bottom" if away[1] > 0 else "top", fontsize="small", in_layout=False,
                  bbox={"boxstyle": "round,pad=0.2", "color": "white", "alpha": 0.85})


def view_directions(view: Any) -> Any:
    """To the right, upwards and towards the eye."""
    elevation, azimuth = view
    eye = np.array([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth),
                    np.sin(elevation)])
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    return np.array([right, np.cross(eye, right), eye])


def draw_compass(axes: Any, directions: Any) -> None:
    for name, step in zip("xyz", 26 * directions[:2].T):
        axes.annotate(name, (0, 0), step, xycoords="axes fraction", textcoords="offset points",
                      ha="center", va="center", arrowprops={"arrowstyle": "<-", "shrinkB": 0})


def draw_outside(axes: Any, cells: Cells, palette: Palette | None, style: Style) -> None:
    directions = view_directions(style.view)
    raster = rasterise(outside_of(cells), directions, (1000, 800), False)
    paint(axes, raster, palette, True)
    for mark in palette.marks if palette else []:
        seen = directions @ mark.at
        draw_mark(axes, mark, seen[:2], raster.hides(seen))
    axes.set_axis_off()
    draw_compass(axes, directions)


def draw_section(axes: Any, triangles: Any, normal: int, palette: Palette | None) -> None:
    shown = [axis for axis in range(3) if axis != normal]
    axes.set(xlabel="xyz"[shown[0]], ylabel="xyz"[shown[1]])
    size = np.ptp(triangles.corners[..., shown], axis=(0, 1)) if len(triangles.corners) else [0]
    if min(size) == 0:
        axes.text(0.5, 0.5, "this plane misses the body", ha="center", transform=axes.transAxes)
        return
    stretch = max(size) > SLENDER * min(size)
    paint(axes, rasterise(triangles, np.eye(3)[shown + [normal]], (1000, 800), stretch), palette,
          False)
    space_ticks(axes)
    low, high = (end(triangles.corners[..., normal]) for end in (np.min, np.max))
    for mark in palette.marks if palette else []:
        if low - 1e-3 * max(size) <= mark.at[normal] <= high + 1e-3 * max(size):
            draw_mark(axes, mark, mark.at[shown])
    if stretch:
        axes.set_aspect("auto")
        axes.set_title("not to scale", loc="right", fontsize="small")


def make_palette(u: Any, contours: int, marks: list[Mark]) -> Palette:
    margin = 1e-9 * max(np.abs(u).max(), 1e-290)
    low, high = u.min() - margin, u.max() + margin
    levels = MaxNLocator(max(contours, 1) + 1).tick_values(low, high)
    # A level at the value of a whole surface would trace its round-off.
    inner = (levels > low + 1e-3 * (high - low) + margin) & (levels < high - 1e-3 * (high - low)
                                                             - margin)
    return Palette(ScalarMappable(Normalize(low, high), "viridis"), levels[inner & (contours > 0)],
                   marks)


def draw_solid(figure: Any, cells: Cells, palette: Palette | None, style: Style) -> None:
    slices = style.slices or []
    columns = min(len(slices) + 1, 2)
    rows = -(-(len(slices) + 1) // columns)
    draw_outside(figure.add_subplot(rows, columns, 1), cells, palette, style)
    for number, (axis, place) in enumerate(slices, 2):
        axes = figure.add_subplot(rows, columns, number)
        digits = 3 - int(np.floor(np.log10(np.ptp(cells.points[:, axis]))))
        axes.set_title(f"{'xyz'[axis]} = {round(place, digits) + 0.0:.12g}", loc="left")
        draw_section(axes, slice_of(cells, axis, place), axis, palette)


def draw_mesh(path: Path, reports: dict[str, Report], style: Style) -> Any:
    cells = read_cells(path)
    solid, palette = cells.corners.shape[1] == 4, None
    if cells.u is not None:
        extreme, is_one_place = find_extreme(cells)
        marks = marks_of_goals(reports) or [extreme] * is_one_place
        palette = make_palette(cells.u, style.contours, marks)
        if solid and not style.slices:
            style = replace(style, slices=choose_slices(cells, [*marks, extreme][0].at))
    size = np.ptp(cells.points, axis=0)
    normal = 2 - int(np.argmin(size[::-1]))
    across, up = np.delete(size, normal)
    if solid:
        panels = 1 + len(style.slices or [])
        width, heights = (7 if panels == 1 else 11), [5.5 if panels == 1 else 4 * -(-panels // 2)]
    else:
        width, heights = 8, [np.clip(1 + 6 * up / across, 2.5, 6.5)]
    heights += [3] * has_lines(reports)
    figure = Figure(figsize=(width, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if solid:
        draw_solid(parts[0], cells, palette, style)
    elif palette:
        draw_section(parts[0].add_subplot(), outside_of(cells), normal, palette)
    else:
        axes = parts[0].add_subplot(aspect="equal", xlabel="x", ylabel="y")
        axes.triplot(*cells.points[:, :2].T, cells.corners, color="black", linewidth=0.4)
    if not reports:
        parts[0].suptitle(plain(path.name))
    label = label_of(style.quantity, style.unit)
    if palette:
        parts[0].colorbar(palette.colours, ax=parts[0].axes, label=label, shrink=0.8, pad=0.03)
        for axes in parts[0].axes:
            axes.set_anchor("C")
    if has_lines(reports):
        draw_profiles(parts[1], reports, label)
    return figure
