"""The public functions and methods, as `help()` and a type checker see them."""

import doctest
import inspect
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest

import semsyntax as ss
from semsyntax.api import FitKeywords
from semsyntax.backends.copula.fit import CopulaFit
from semsyntax.backends.ecm.fit import MixtureFit
from semsyntax.backends.nuts.fit import NutsFit
from semsyntax.backends.wls.ordinal_fit import OrdinalFit
from semsyntax.compiler.settings import Settings
from semsyntax.ir.options import ModelOptions
from semsyntax.results.display import PlotKeywords
from tests.test_docs import PAGES, examples

KINDS = (ss.Fit, MixtureFit, NutsFit, CopulaFit, OrdinalFit, ss.ExploratoryFit, ss.ExploratoryFits, ss.Report)
MEMBERS = [getattr(ss, name) for name in ss.__all__]
MEMBERS += [member for kind in KINDS for name, member in inspect.getmembers(kind) if not name.startswith("_")]
PUBLIC = {own.__qualname__: own for own in MEMBERS if inspect.isfunction(own) and own.__module__.startswith("semsyn")}


@pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
@pytest.mark.parametrize("name", PUBLIC)
def test_help_lists_the_options_and_shows_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    entries = " ".join(re.findall(r"^(\w[\w, ]*?)(?: : .*)?\n    \S", text, re.MULTILINE)).replace(",", " ").split()
    wanted = set(inspect.signature(PUBLIC[name]).parameters) - {"self", "options"}
    assert wanted | (set(PlotKeywords.__annotations__) if name == "Display.plot" else set()) <= set(entries)
    failed, attempted = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert attempted and not failed


def test_the_typed_keywords_are_the_options():
    assert set(FitKeywords.__annotations__) == {field.name for own in (ModelOptions, Settings) for field in fields(own)}
    parameters = inspect.signature(ss.cfa).parameters
    assert parameters["std_lv"].default is False
    assert "MLR" in get_args(get_args(parameters["estimator"].annotation)[0])
    assert "parameterization : {'delta', 'theta'}, default 'delta'" in ss.cfa.__doc__


WRONG = """\
ss.cfa(model, data, std_lv="yes")
ss.sem(model, data, estimator="MLX")
ss.growth(model, data, stdlv=True)
ss.check(model, estimator="ML")
ss.fit(model, data, backend="stan")
ss.invariance(model, data, parameterization="gamma")
ss.efa(data, 2, rotation="equamax")
ss.cfa(model, data).sumary()
ss.cfa(model, data).plot("pie")
ss.cfa(model, data).estimates(interval="hpd")
"""


def test_mypy_flags_wrong_options_and_accepts_the_manual(tmp_path):
    (tmp_path / "wrong.py").write_text(f"import semsyntax as ss; model, data = '', None\n{WRONG}", encoding="utf-8")
    for number, page in enumerate(PAGES):
        (tmp_path / f"{re.sub('[^a-z]', '', page.stem)}_{number}.py").write_text("\n".join(examples(page)), "utf-8")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--allow-untyped-defs"]
    command += map(str, tmp_path.glob("*.py"))
    output = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parent.parent).stdout
    errors = {(Path(file).stem, int(line)) for file, line in re.findall(r"^(.*?):(\d+): error", output, re.MULTILINE)}
    assert errors == {("wrong", line) for line in range(2, 2 + WRONG.count("\n"))}, output


def test_a_member_of_another_backend_says_how_to_get_it(holzinger):
    fit = ss.cfa("f =~ x1 + x2 + x3", holzinger)
    with pytest.raises(AttributeError, match='no `outliers`: only fits of a heavy-tailed family have it.*family="t"'):
        fit.outliers()
    with pytest.raises(AttributeError, match='copula fits and Bayesian fits of normal variables.*backend="bayes"'):
        fit.draws()
    with pytest.raises(AttributeError, match="Did you mean 'summary'"):
        fit.sumary()
    with pytest.raises(AttributeError, match="only copula fits"):
        ss.efa(holzinger[["x1", "x2", "x3"]]).impute(5)
    assert not hasattr(fit, "family") and "outliers" not in dir(fit)


def test_a_function_shows_its_own_defaults():
    assert "preset :" in ss.fit.__doc__ and "preset :" not in ss.growth.__doc__
    assert "std_lv : bool, default True" in ss.efa.__doc__ and "names : list" in ss.cfa.__doc__
