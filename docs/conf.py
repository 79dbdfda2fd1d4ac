"""Sphinx's settings for the manual: sphinx-build -W docs site"""

from importlib import metadata

project = "rfemkit"
release = metadata.version("rfemkit")
html_title, html_theme, html_show_copyright = f"rfemkit {release}", "furo", False

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["**/.ipynb_checkpoints"]
myst_heading_anchors = 4  # so that links to headings work as they do in plain Markdown
myst_enable_extensions = ["dollarmath"]  # the equations of theory.md
nb_execution_mode = "off"  # the tests run the notebook

default_role = "literal"  # the docstrings put names in single backticks
napoleon_custom_sections = [("Attributes", "params_style")]
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"exclude-members": "model_config, model_post_init"}


def setup(app):
    app.connect("autodoc-skip-member", skip_bare_attributes)


def skip_bare_attributes(app, what, name, member, skip, options):
    """A class's own docstring explains its fields."""
    return True if (member.__doc__ or "").startswith("Alias for field number") else None
