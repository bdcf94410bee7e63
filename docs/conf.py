"""The manual as a searchable site. It is built without the network, and read without it.

python scripts/run.py sphinx-build --fail-on-warning docs build/site
"""

import re
from pathlib import Path

import typer
from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator
from typer.cli import get_docs_for_click

import pyomo_twowh
from pyomo_twowh.cli import application

ROOT = Path(__file__).parents[1]

project = "pyomo-twowh"
release = pyomo_twowh.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "py:obj"  # A public name in backticks becomes a link.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def page_at_root(name: str) -> str:
    """A page from the root of the repository, with its links as they are seen from `docs/`."""
    text = (ROOT / name).read_text(encoding="utf-8")
    links = {"](docs/": "](", "](CONTRIBUTING.md": "](contributing.md", "](LICENSE": "](../LICENSE"}
    for at_root, in_docs in links.items():
        text = text.replace(at_root, in_docs)
    return text


def commands() -> str:
    """A section for each command, with its arguments and flags as `--help` gives them."""
    group = typer.main.get_command(application())
    context = typer.Context(group)
    sections = [
        get_docs_for_click(obj=command, ctx=context, indent=1, call_prefix="twowh")
        for command in group.commands.values()
    ]
    # Outside backticks, the two hyphens of a flag would become a dash.
    return re.sub(r"(?<= )--[a-z-]+(?![^`\n]*`:)", r"`\g<0>`", "\n".join(sections))


def fill_in(app: Sphinx, page: str, source: list[str]) -> None:
    """Put in what a comment such as `<!-- site: README.md -->` stands for."""

    def text_of(comment: re.Match[str]) -> str:
        return commands() if comment[1] == "commands" else page_at_root(comment[1])

    source[0] = re.sub(r"(?m)^<!-- site: (\S+) -->$", text_of, source[0])


def write_mathml(writer: HTML5Translator, formula: nodes.Element) -> None:
    """Browsers draw MathML themselves, whereas MathJax would be fetched from the network."""
    is_block = isinstance(formula, nodes.math_block)
    writer.body.append(convert(formula.astext(), display="block" if is_block else "inline"))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", fill_in)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
