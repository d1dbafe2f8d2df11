"""Settings of the site that `make docs` builds: the Markdown manual, and the API reference from docstrings.

Nothing here uses the network, so there are no links into the references of other projects.
"""

import inspect

from docutils import nodes

import semiring

project = "semiring"
release = semiring.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.viewcode",
]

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
autosummary_generate = False  # the tables link to descriptions on the same page
maximum_signature_line_length = 100  # a longer signature has a line for each parameter

html_theme = "furo"
html_title = f"semiring {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def is_on_another_page(module_name, member):
    """`semiring` also offers the common names of the higher layers, which their own pages describe."""
    return module_name == "semiring" and member.__module__.count(".") > 1


def skip_names_of_other_pages(app, what, name, member, skip, options):
    module_name = app.env.docname.removeprefix("api/")
    if what == "module" and name in semiring.__all__ and is_on_another_page(module_name, member):
        return True
    return None


def add_tables_of_names(app, what, name, module, options, lines):
    """Put tables of a module's functions and classes after its description, and before its examples."""
    if what != "module":
        return
    members = {member: getattr(module, member) for member in module.__all__}
    members = {member: value for member, value in members.items() if not is_on_another_page(name, value)}
    tables = []
    for title, is_of_kind in [("Functions", inspect.isroutine), ("Classes", inspect.isclass)]:
        if rows := [f"   {member}" for member, value in members.items() if is_of_kind(value)]:
            tables += ["", f".. rubric:: {title}", "", ".. autosummary::", "   :nosignatures:", "", *rows, ""]
    if "Examples" in lines:  # numpydoc leaves the docstrings of modules alone, so this is still a heading
        heading = lines.index("Examples")
        lines[heading : heading + 2] = [*tables, ".. rubric:: Examples", ""]
    else:
        lines += tables


def trim_examples(app, doctree):
    """Drop the blank line that ends each example of the Markdown pages."""
    for block in doctree.findall(nodes.literal_block):
        block.rawsource = block.astext().rstrip("\n")
        block[:] = [nodes.Text(block.rawsource)]


def setup(app):
    app.connect("autodoc-skip-member", skip_names_of_other_pages)
    app.connect("autodoc-process-docstring", add_tables_of_names)
    app.connect("doctree-read", trim_examples)
