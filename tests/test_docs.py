"""The README's and the docs' examples, in the order in which they stand.

A `pycon` block is a doctest. In a `console` block, each `$ twowh` line must print what follows it.
A block that is introduced by a file name in backticks and a colon is saved under that name.
"""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import pytest
from compare_papers import other_papers
from write_docs import parameters_page

import pyomo_twowh as tw
from tests import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def output_of(line, twowh, capsys):
    command, _, target = line.partition(" > ")
    program, *arguments = shlex.split(command)
    if program == "python":
        runpy.run_path(ROOT / arguments[0], run_name="__main__")
        return capsys.readouterr().out
    ran = twowh(*arguments, one_stream=not target)
    if target:
        Path(target).write_text(ran.out, encoding="utf-8")
    return ran.err if target else ran.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_print_what_the_page_shows(page, twowh, capsys):
    text, names = page.read_text(encoding="utf-8"), {}
    for file, language, body in BLOCK.findall(text):
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
            names = test.globs
        elif language == "console":
            for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
                printed = output_of(line, twowh, capsys)
                assert doctest.OutputChecker().check_output(shown, printed, FLAGS), f"{line}\n{printed}"
        elif file:
            Path(file).write_text(body, encoding="utf-8")
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()


def test_the_page_of_parameters_is_that_of_the_code():
    assert (ROOT / "docs" / "parameters.md").read_text(encoding="utf-8") == parameters_page()


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"\.\. auto(?:class|function|exception):: (\w+)", text)) == sorted(tw.__all__)


def test_every_public_name_is_documented():
    text = " ".join(page.read_text(encoding="utf-8") for page in PAGES if page.name != "reference.md")
    assert [name for name in tw.__all__ if name not in text] == []


def test_the_comparison_with_the_papers():
    row = other_papers().set_index(["instance", "figure"]).loc["kumar_kumar", "cycles"]
    assert (row["printed"], row["ours"]) == (7, 17)


def test_editors_see_every_public_name():
    source = (ROOT / "pyomo_twowh" / "__init__.py").read_text(encoding="utf-8")
    assert sorted(re.findall(r"import (\w+) as \1\n", source)) == sorted(tw.__all__)
