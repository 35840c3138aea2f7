"""Imports go one way, and the public names are the documented ones."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import semsyntax as ss

ROOT = Path(__file__).parent.parent
PACKAGE = Path(ss.__file__).parent
LAYERS = ["errors", "syntax", "ir", "identify", "data", "datasets", "compiler", "backends", "results", "workflows"]
LAYERS += ["api", "__init__", "testing", "cli"]
MODULES = sorted(PACKAGE.rglob("*.py"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1:] or ["__init__"] for name in names if name.split(".")[0] == "semsyntax")


def place(path):
    return path.relative_to(PACKAGE).with_suffix("").parts


def test_the_top_level_holds_only_the_layers():
    assert {place(path)[0] for path in MODULES} == set(LAYERS)


def test_imports_go_one_way():
    for path in MODULES:
        own = place(path)[0]
        for target in imports(path):
            layer = target[0] if target[0] in LAYERS else "__init__"
            assert LAYERS.index(layer) <= LAYERS.index(own), f"{path} imports {target}"


def test_no_backend_imports_another_or_reads_text():
    for path in (PACKAGE / "backends").glob("*/**/*.py"):
        for target in imports(path):
            assert target[0] != "backends" or target[1] in ("shared", place(path)[1]), f"{path} imports {target}"
            assert target[-1] != "parse", path


def test_the_architecture_page_names_every_folder():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    folders = {"/".join(place(path)[:-1][:2]) for path in MODULES} - {""}
    assert [folder for folder in sorted(folders) if f"`{folder}/`" not in page] == []


def test_the_exported_names_are_the_documented_ones():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`ss\.(\w+)", page)) == set(ss.__all__)


def subclasses(kind):
    return [kind, *(below for child in kind.__subclasses__() for below in subclasses(child))]


def test_the_members_of_fits_and_reports_are_documented():
    for backend in ("ecm", "wls", "bayes.nuts", "bayes.copula"):
        __import__(f"semsyntax.results.{backend}")
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for prefix, kinds in (("fit", subclasses(ss.Fit)), ("report", [ss.check("y ~ x")])):
        members = {name for kind in kinds for name in dir(kind) if not name.startswith("_")}
        assert members == set(re.findall(rf"`{prefix}\.(\w+)", page))


@pytest.mark.parametrize("call", ["main(['demo'])", "ss.cfa(model, data, estimator='MLR', group='school').summary()"])
def test_complete_data_need_no_numba(call):
    code = (
        "import sys, semsyntax as ss; from semsyntax.cli import main\n"
        "model, data = 'f =~ x1 + x2 + x3 + x4', ss.datasets.holzinger_swineford()\n"
        f"{call}; sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=PACKAGE.parent).returncode == 0
