"""Runs the examples of the README and of each page of the manual."""

import ast
import re
import shlex
from pathlib import Path

import pyreadstat
import pytest

import semsyntax as ss
from semsyntax.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "example"}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), scope)


def test_the_command_line_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("model.txt").write_text("visual=~x1+x2+x3\n", encoding="utf-8")
    pyreadstat.write_sav(ss.datasets.holzinger_swineford()[["school", "x1", "x2", "x3"]], "survey.sav")
    (commands,) = examples(ROOT / "docs" / "command-line.md", "sh")
    for command in commands.splitlines():
        program, *arguments = shlex.split(command, comments=True)
        assert (program, main(arguments)) == ("semsyntax", 0), command
    assert "Grant-White" in capsys.readouterr().out
    assert Path("model.txt").read_text(encoding="utf-8") == "visual =~ x1 + x2 + x3\n"


def test_the_readme_shows_the_report_as_it_is():
    page = (ROOT / "README.md").read_text(encoding="utf-8")
    model = ast.literal_eval(re.search(r"^report = ss.check\((.*)\)$", page, re.MULTILINE)[1])
    assert f"```text\n{ss.check(model)}\n```" in page


def test_ci_runs_the_readmes_test_command():
    assert examples(ROOT / "README.md", "sh")[1].strip() in (ROOT / ".ci" / "run").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
