"""Sphinx settings: sphinx-build -W docs docs/_build"""

import skhodge

project = "skhodge"
release = skhodge.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
html_theme_options = {"page_width": "1100px", "description": "Hodge spectra of point clouds"}
