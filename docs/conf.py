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


def skip_names_of_other_pages(app, what, name, member, skip, options):
    """`semiring` also offers the common names of the higher layers, which their own pages describe."""
    is_top = what == "module" and app.env.docname == "api/semiring"
    if is_top and name in semiring.__all__ and member.__module__.count(".") > 1:
        return True
    return None


def setup(app):
    app.connect("autodoc-skip-member", skip_names_of_other_pages)
