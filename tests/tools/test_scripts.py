"""The plots and the paper's experiments."""

import re
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from harness import BUILD, ROOT, execute, solve


def test_plots(tmp_path):
    execute([BUILD / "klmg", *"solve --problem lshape --levels 3 --steps 2 --report $r_$.json "
             "--trace t.json --mesh-out m.msh --output u.vtu".split()], cwd=tmp_path)
    for name, label in [("$r_$.json", "$r_$: estimate"), ("t.json", "milliseconds"),
                        ("m.msh", "m.msh"), ("u.vtu", "u")]:
        execute([sys.executable, ROOT / "tools/plot", name, "-o", "out.svg"], cwd=tmp_path)
        assert label in ElementTree.parse(tmp_path / "out.svg").getroot().itertext()
    done = execute([sys.executable, ROOT / "tools/plot", "absent.json"], cwd=tmp_path, status=2)
    assert "absent.json" in done.stderr and "Traceback" not in done.stderr


def test_a_picture_from_two_ranks_with_its_profile(tmp_path):
    execute([BUILD / "klmg", *"solve --mesh fichera --source 1 --levels 2 --line=-1,-1,-1:1,1,1:9 "
             "--picture=-u.svg --quantity $T$ --unit °C".split()], ranks=2, cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["-u.svg"]
    texts = set(ElementTree.parse(tmp_path / "-u.svg").getroot().itertext())
    assert {"(-1, -1, -1) to (1, 1, 1)", "length of the gradient", "$T$ (°C)"} <= texts
    assert sum(text.startswith("z = -0.") for text in texts) == 1


def drawn(options, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools/plotting")
    import fields
    report = solve(f"{options} --levels 3 --output {tmp_path}/u.vtu")
    figure = fields.draw_mesh(tmp_path / "u.vtu", {"run": report},
                              fields.Style((0.4, 0.6), None, 12, "u", ""))
    figure.draw_without_rendering()
    return {axes.get_title("left"): axes for axes in figure.axes if axes.get_title("left")}


def test_slices_go_through_the_goal_and_mark_it(tmp_path, monkeypatch):
    slices = drawn("--mesh cube:2 --exact '(x-0.3)^2+(y-0.6)^2+(z-0.8)^2' --goal min "
                   "--tolerance 0.01", tmp_path, monkeypatch)
    assert [float(title[4:]) for title in slices] == pytest.approx([0.8, 0.6, 0.3], abs=2e-3)
    assert list(slices.values())[0].texts[0].xy == pytest.approx((0.3, 0.6), abs=2e-3)


def test_no_slice_is_flat_and_no_tick_overprints(tmp_path, monkeypatch):
    slices = drawn("--mesh cube:1 --scale 1.234e-3 --dirichlet left:1 --dirichlet right:0",
                   tmp_path, monkeypatch)
    assert [title[0] for title in slices] == ["z", "y"]
    for axes in slices.values():
        boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
        assert len(boxes) > 1 and all(a.x1 < b.x0 for a, b in zip(boxes, boxes[1:]))


def test_the_raster_shows_the_nearest_surface_and_slices(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools/plotting")
    from cells import outside_of, read_cells, slice_of
    from raster import rasterise
    execute([BUILD / "klmg", *"solve --mesh fichera --dirichlet x+2*y+4*z --levels 2 --polish full "
             "--output u.vtu".split()], cwd=tmp_path)
    cells = read_cells(tmp_path / "u.vtu")
    for triangles, height in ((outside_of(cells), None), (slice_of(cells, 2, 0.3), 0.3)):
        seen = rasterise(triangles, np.eye(3), (40, 40), False)
        x, y = np.meshgrid(*(np.linspace(*seen.extent[2 * a:2 * a + 2], 2 * count + 1)[1::2]
                             for a, count in enumerate(seen.u.shape[::-1])))
        notch, inside = (x > 0) & (y > 0), np.maximum(abs(x), abs(y)) < 1
        z = np.where(notch, np.nan, height) if height else 1.0 - notch
        np.testing.assert_allclose(seen.u, np.where(inside, x + 2 * y + 4 * z, np.nan), atol=1e-9)
        assert seen.outline()[(abs(x) < 0.05) & (y > 0) & inside].all()


def test_reproduce_quickly(tmp_path):
    text = execute([sys.executable, ROOT / "tools/reproduce", "--quick", "--out", tmp_path]).stdout
    assert float(re.search(r"has order ([\d.]+)", text)[1]) == pytest.approx(4 / 3, abs=0.05)
    assert float(re.search(r"lshape \| 6 \| ([\d.]+)", text)[1]) == pytest.approx(0.43, abs=0.03)
    assert (tmp_path / "grading.png").exists()
