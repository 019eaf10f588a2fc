"""Follows the tutorials, or those named, and renews their pictures, the numbers that they show and the notebook.

What each one writes stays in build/tutorials/.
"""

import base64
import io
import re
import shutil
import sys
from pathlib import Path

from manual_pages import ROOT, follow, notebook
from PIL import Image

TUTORIALS = ROOT / "docs" / "tutorials"
# A tutorial's picture is a file that it writes, or the plot with this number in a report that it writes.
PICTURES = {
    "curves": ("j1.html", 0),
    "datasheet": ("q1.html", 0),
    "python": ("gain.png", 0),
    "power-stage": ("pulse.html", 0),
    "foundry": ("nch.html", 0),
}
COLOURS = 48  # a palette makes the file about four times smaller


def picture(path: Path, number: int) -> Image.Image:
    if path.suffix == ".png":
        return Image.open(path)
    plots = re.findall(r'data:image/png;base64,([^"]+)', path.read_text(encoding="utf-8"))
    return Image.open(io.BytesIO(base64.b64decode(plots[number])))


def refresh(name: str, folder: Path) -> None:
    page = TUTORIALS / f"{name}.md"
    pairs = follow(page, folder)
    rest, text = page.read_text(encoding="utf-8"), ""
    for shown, printed in pairs:
        before, _, rest = rest.partition(f"\n{shown}\n")
        text, rest = f"{text}{before}\n{printed}", f"\n{rest}"
    page.write_text(text + rest, encoding="utf-8")
    source, number = PICTURES[name]
    small = picture(folder / source, number).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
    small.save(page.with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        folder = ROOT / "build" / "tutorials" / name
        shutil.rmtree(folder, ignore_errors=True)
        refresh(name, folder)
        print("followed", name, flush=True)
    (ROOT / "examples/python/amplifier.ipynb").write_text(notebook(TUTORIALS / "python.md"), encoding="utf-8")
