"""Redraw docs/tutorial/, by following the tutorial in an empty folder."""

import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS.parent / "tests"))

from manual import follow  # noqa: E402

PICTURES = {
    "spectra.png": "results/feeder/spectra.png",
    "limited.png": "limited.png",
    "comparison.png": "results/feeder-compare/compare.png",
    "sweep.png": "results/feeder-sweep/sweep.png",
}
WIDTH = 1100

with tempfile.TemporaryDirectory() as folder:
    print(follow(DOCS / "tutorial.md", Path(folder)))
    (DOCS / "tutorial").mkdir(exist_ok=True)
    for name, source in PICTURES.items():
        picture = Image.open(Path(folder, source)).convert("RGB")
        picture.thumbnail((WIDTH, 2 * WIDTH))
        picture.quantize(128).save(DOCS / "tutorial" / name, optimize=True)
