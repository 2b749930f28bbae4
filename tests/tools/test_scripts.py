"""The plots and the paper's experiments."""

import re
import sys
from xml.etree import ElementTree

import pytest

from harness import BUILD, ROOT, execute


def test_plots(tmp_path):
    execute([BUILD / "klmg", *"solve --problem lshape --levels 3 --steps 2 --report $r_$.json "
             "--trace t.json --mesh-out m.msh --output u.vtu".split()], cwd=tmp_path)
    for name, label in [("$r_$.json", "$r_$: estimate"), ("t.json", "milliseconds"),
                        ("m.msh", "m.msh"), ("u.vtu", "u")]:
        execute([sys.executable, ROOT / "tools/plot", name, "-o", "out.svg"], cwd=tmp_path)
        assert label in ElementTree.parse(tmp_path / "out.svg").getroot().itertext()
    done = execute([sys.executable, ROOT / "tools/plot", "absent.json"], cwd=tmp_path, status=2)
    assert "absent.json" in done.stderr and "Traceback" not in done.stderr


def test_reproduce_quickly(tmp_path):
    text = execute([sys.executable, ROOT / "tools/reproduce", "--quick", "--out", tmp_path]).stdout
    assert float(re.search(r"has order ([\d.]+)", text)[1]) == pytest.approx(4 / 3, abs=0.05)
    assert float(re.search(r"lshape \| 6 \| ([\d.]+)", text)[1]) == pytest.approx(0.43, abs=0.03)
    assert (tmp_path / "grading.png").exists()
