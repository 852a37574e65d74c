"""Sphinx settings."""

import skdelay

project = "skdelay"
author = copyright = "The skdelay developers"
release = skdelay.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
default_role = "literal"
templates_path = ["_templates"]
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "ignore_pattern": r"(answers|bench|benchmark|circuits)\.py",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "capture_repr": (),
}

html_theme = "pydata_sphinx_theme"
html_title = "skdelay"
html_show_sourcelink = False
html_theme_options = {"header_links_before_dropdown": 4}
html_static_path = ["_static"]
html_css_files = ["console.css"]
