"""Settings of the site that `make docs` builds: the Markdown manual, and the API reference from docstrings.

Nothing here uses the network, so there are no links into the references of other projects.
"""

import semiring

project = "semiring"
release = semiring.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.viewcode"]

myst_heading_anchors = 4  # links such as answers.md#ties then work as they do in plain Markdown
smartquotes = False  # they would spoil values such as "auto" and flags such as --from
highlight_language = "none"

default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # the Parameters sections give the types in words
numpydoc_show_class_members = False  # autodoc describes each member in full
toc_object_entries_show_parents = "hide"
add_module_names = False

html_theme = "furo"
html_title = f"semiring {release}"
html_show_copyright = False
