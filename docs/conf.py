import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = "skgeouq"
copyright = "the skgeouq contributors"
extensions = [
    "api_pages",
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
html_theme = "furo"
myst_heading_anchors = 3
# As fields, fitted attributes would lose their trailing underscores.
napoleon_custom_sections = [("Attributes", "params_style")]
autodoc_typehints = "none"
html_copy_source = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "notebook_extensions": set(),
    "write_computation_times": False,
    "abort_on_example_error": True,
}
suppress_warnings = ["config.cache"]  # The gallery's settings cannot be pickled.
