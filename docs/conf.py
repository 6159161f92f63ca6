"""Sphinx's settings for the manual, which ``.ci/docs`` builds."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_site"))

import staging

import sk_hippo

project = "sk_hippo"
copyright = "2026, the sk_hippo developers"
release = sk_hippo.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "myst_parser",
    "sphinx_gallery.gen_gallery",
    "pages",
]
exclude_patterns = ["_site"]
templates_path = ["_site/templates"]
default_role = "py:obj"
myst_heading_anchors = 4

autodoc_typehints = "none"  # The docstrings give the types, with their shapes.
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": str(staging.STAGE),
    "gallery_dirs": "gallery",
    "filename_pattern": staging.stage(),
    "within_subsection_order": "staging.place",
    "default_thumb_file": str(Path(__file__).parent / "figures" / "reconstructions.png"),
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 0,
    "show_signature": False,
    "capture_repr": (),
    "remove_config_comments": True,
}

html_theme = "pydata_sphinx_theme"
html_title = "sk_hippo"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
html_copy_source = False
html_theme_options = {"header_links_before_dropdown": 6, "navbar_align": "left"}
html_sidebars = {page: [] for page in ("index", "tutorial", "results", "changelog")}
