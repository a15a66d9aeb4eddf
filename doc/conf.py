"""Sphinx's settings. Build with ``make doc``."""

import skhawkes

project = "skhawkes"
author = copyright = "The skhawkes developers"
release = skhawkes.__version__

extensions = ["sphinx.ext.autosummary", "numpydoc", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["_build", "tables"]
templates_path = ["_templates"]
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "ignore_pattern": r"tick_peers\.py",
    "download_all_examples": False,
    "abort_on_example_error": True,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = "skhawkes"
html_show_sourcelink = False
html_theme_options = {"navigation_with_keys": False}
html_sidebars = {"benchmarks": []}
