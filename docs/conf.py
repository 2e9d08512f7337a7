project = "skgeouq"
copyright = "the skgeouq contributors"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
html_theme = "furo"
myst_heading_anchors = 3
napoleon_use_ivar = True
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    "inherited-members": (
        "BaseEstimator,TransformerMixin,RegressorMixin,ClassifierMixin,tuple,BaseException,ndarray"
    ),
}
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


def is_generated(app, what, name, member, skip, options):
    """scikit-learn generates these, with links into its own manual."""
    return name.endswith("_request") or name in ("get_metadata_routing", "set_output") or None


def setup(app):
    app.connect("autodoc-skip-member", is_generated)
