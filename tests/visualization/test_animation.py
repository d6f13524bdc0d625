import runpy
import sys
from pathlib import Path

import pytest
from PIL import Image

pytestmark = pytest.mark.long

ROOT = Path(__file__).parents[2]


def test_the_example_writes_an_animation(tmp_path, monkeypatch):
    script, path = str(ROOT / "examples" / "animate_regions.py"), tmp_path / "regions.gif"
    monkeypatch.setattr(sys, "argv", [script, str(path), "--trials", "40", "--frames", "3"])
    runpy.run_path(script, run_name="__main__")
    with Image.open(path) as animation:
        assert (animation.format, animation.n_frames) == ("GIF", 3)


def test_the_animation_in_the_docs_is_under_a_megabyte():
    assert (ROOT / "docs" / "images" / "regions.gif").stat().st_size < 10**6
