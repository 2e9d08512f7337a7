"""Draws the manual's pictures from the examples: python docs/pictures.py [NAME...]"""

import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt

DOCS, WIDTH = Path(__file__).parent, 950  # In pixels.
EXAMPLES = {
    "accuracy": "accuracy_and_precision",
    "bootstrap": "spatial_bootstrap",
    "decision": "from_samples_to_a_decision",
    "matched_folds": "judging_the_map",
    "next_samples": "where_to_sample_next",
    "overview": "overview",
    "realizations": "estimate_and_realizations",
    "variogram": "reading_a_variogram",
}

plt.switch_backend("agg")
plt.show = lambda: None
for name in sys.argv[1:] or EXAMPLES:
    figure = runpy.run_path(str(DOCS.parent / "examples" / f"{EXAMPLES[name]}.py"))["figure"]
    figure.savefig(DOCS / "images" / f"{name}.png", dpi=WIDTH / figure.get_figwidth())
