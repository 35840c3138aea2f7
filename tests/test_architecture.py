"""Imports go one way, backends stay in their folders, and the public names are the documented ones."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path
from typing import get_args

import pytest

import semsyntax as ss
from semsyntax.backends.registry import BACKENDS, BackendName

ROOT = Path(__file__).parent.parent
PACKAGE = Path(ss.__file__).parent
# From the bottom up. Those on one line do not import each other.
LINES = """
errors
syntax
ir
data diagram
datasets identify
compiler
numerics
results
backends
pipeline
workflows
api
__init__
testing cli
"""
HEIGHT = {layer: height for height, line in enumerate(LINES.splitlines()) for layer in line.split()}
TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}
FOLDERS = {type(backend).__module__.rpartition(".")[2] for backend in BACKENDS}
REGISTRY = ("backends", "registry")


def imports(tree):
    """The modules of the package that a file imports, wherever in it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for top, *parts in (name.split(".") for name in names):
            if top == "semsyntax":
                candidates = (parts, [*parts, "__init__"], parts[:-1], [*parts[:-1], "__init__"])
                yield next(tuple(own) for own in candidates if tuple(own) in TREES)


def folder_of(place):
    return place[1] if place[0] == "backends" and len(place) > 2 else None


def subclasses(kind):
    return [kind, *(below for child in kind.__subclasses__() for below in subclasses(child))]


@pytest.fixture
def fit_classes():
    for place in TREES:
        if folder_of(place) and place[-1].endswith("fit"):
            __import__(".".join(["semsyntax", *place]))
    return [kind for kind in subclasses(ss.Fit) if kind.__module__.startswith("semsyntax.")]


def public(kind):
    return {name for name in dir(kind) if not name.startswith("_")}


def test_the_top_level_holds_only_the_layers():
    assert {place[0] for place in TREES} == set(HEIGHT)


def test_imports_go_one_way():
    for place, tree in TREES.items():
        for target in imports(tree):
            assert target[0] == place[0] or HEIGHT[target[0]] < HEIGHT[place[0]], f"{place} imports {target}"


def test_no_modules_import_each_other():
    TopologicalSorter({place: set(imports(tree)) for place, tree in TREES.items()}).prepare()


def test_the_registry_has_every_folder_and_every_name():
    assert set(filter(None, map(folder_of, TREES))) == FOLDERS
    assert {"auto", *(backend.name for backend in BACKENDS)} == set(get_args(BackendName))


def test_only_the_registry_imports_a_backend_and_no_backend_reads_text():
    for place, tree in TREES.items():
        for target in imports(tree):
            assert folder_of(target) in (None, folder_of(place)) or place == REGISTRY, f"{place} imports {target}"
        if folder_of(place):
            assert "parse" not in {node.name for node in ast.walk(tree) if isinstance(node, ast.alias)}, place


def test_no_backend_is_named_outside_its_folder_and_the_registry():
    """The word "fiml" is also a way of treating missing values, so it may stand where `missing` does."""
    for place, tree in TREES.items():
        own = {backend.name for backend in BACKENDS if type(backend).__module__.endswith(f".{folder_of(place)}")}
        names = (FOLDERS | {backend.name for backend in BACKENDS}) - own - {folder_of(place)}
        for statement in ast.walk(tree) if place != REGISTRY else ():
            if isinstance(statement, ast.stmt) and not hasattr(statement, "body"):
                nodes = [statement]
            else:
                nodes = [statement.test] if isinstance(statement, ast.If | ast.While) else []
            for node in nodes:
                found = {leaf.value for leaf in ast.walk(node) if isinstance(leaf, ast.Constant)} & names
                assert not found - ({"fiml"} if "missing" in ast.unparse(node).lower() else set()), (place, node.lineno)
        for node in ast.walk(tree) if place != REGISTRY else ():
            if isinstance(node, ast.Compare):
                assert not re.search(r"\.backend\b", ast.unparse(node)), (place, node.lineno)


def test_workflows_and_plots_touch_no_private_member_of_a_fit():
    for place, tree in TREES.items():
        if HEIGHT[place[0]] > HEIGHT["backends"] or {"plots", "trace"} & set(place):
            for node in ast.walk(tree):
                if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                    assert ast.unparse(node.value) == "self", (place, node.lineno)


def test_a_fit_sets_its_fields_only_when_it_is_made(fit_classes):
    names = {base.__name__ for kind in fit_classes for base in kind.__mro__}
    for place, tree in TREES.items():
        for kind in (node for node in tree.body if isinstance(node, ast.ClassDef) and node.name in names):
            for method in (node for node in kind.body if getattr(node, "name", "") != "__init__"):
                stores = [node for node in ast.walk(method) if isinstance(getattr(node, "ctx", None), ast.Store)]
                assert not [node.lineno for node in stores if ast.unparse(node).startswith("self.")], place


def test_each_backend_offers_the_members_that_its_fits_add(fit_classes):
    for backend in BACKENDS:
        own = [kind for kind in fit_classes if kind.__module__.startswith(type(backend).__module__ + ".")]
        assert own
        added = set().union(*map(public, own)) - public(ss.Fit)
        assert added == set(backend.offer.members if backend.offer else ())


def test_the_architecture_page_names_every_folder():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    folders = {"/".join(place[:-1][:2]) for place in TREES} - {""}
    assert [folder for folder in sorted(folders) if f"`{folder}/`" not in page] == []


def test_the_exported_names_are_the_documented_ones():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`ss\.(\w+)", page)) == set(ss.__all__)


def test_the_members_of_fits_and_reports_are_documented(fit_classes):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for prefix, kinds in (("fit", fit_classes), ("report", [ss.check("y ~ x")])):
        assert set().union(*map(public, kinds)) == set(re.findall(rf"`{prefix}\.(\w+)", page))


def succeeds(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=PACKAGE.parent).returncode == 0


def test_importing_the_package_loads_no_solver():
    assert succeeds("import sys, semsyntax; sys.exit(any(name.endswith('.solver') for name in sys.modules))")


@pytest.mark.parametrize("call", ["main(['demo'])", "ss.cfa(model, data, estimator='MLR', group='school').summary()"])
def test_complete_data_need_no_numba(call):
    assert succeeds(
        "import sys, semsyntax as ss; from semsyntax.cli import main\n"
        "model, data = 'f =~ x1 + x2 + x3 + x4', ss.datasets.holzinger_swineford()\n"
        f"{call}; sys.exit('numba' in sys.modules)"
    )
