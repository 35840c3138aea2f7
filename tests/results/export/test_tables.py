import csv
import io
import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from tests.names import GROUPS, NAMES, hostile_fit
from tests.reference import HS_MODEL

SMALL = pd.DataFrame({"est": [-0.5, -1e-9, np.nan], "pvalue": [1e-7, 0.04, 1], "df": [1.0, 2, 3]}, ["a", "b", "c"])


def test_markdown():
    assert ss.export_table(SMALL, caption="A *note*").splitlines() == [
        r"Table: A \*note\*",
        "",
        "| name |    est | pvalue |  df |",
        "| ---- | -----: | -----: | --: |",
        "| a    | -0.500 | <0.001 |   1 |",
        "| b    |  0.000 |  0.040 |   2 |",
        "| c    |        |  1.000 |   3 |",
    ]


def test_latex():
    lines = ss.export_table(SMALL, format="latex", digits=2).splitlines()
    assert (lines[0], lines[4]) == (r"\begin{tabular}{lrrr}", r"a & $-$0.50 & $<$0.01 & 1 \\")


def test_csv_and_json_keep_every_digit(tmp_path, holzinger):
    table = ss.cfa(HS_MODEL, holzinger).estimates()
    for name in ("t.csv", "t.JSON"):
        assert ss.export_table(table, tmp_path / name) == (tmp_path / name).read_text(encoding="utf-8")
    from_csv = pd.read_csv(tmp_path / "t.csv")
    from_json = pd.DataFrame(json.loads((tmp_path / "t.JSON").read_text(), parse_constant=pytest.fail))
    for read in (from_csv, from_json):
        pd.testing.assert_frame_equal(read[["lhs", "free", "est", "z"]], table[["lhs", "free", "est", "z"]], rtol=1e-12)
    assert (from_json["op"][0], from_csv["op"][0]) == ("=~", "'=~")


def test_names_stay_text():
    table = pd.DataFrame({"=A1": [*NAMES, "-2+3", " @x", "_a_\n`b`"], "x": -1.5})
    cells = [row[0] for row in csv.reader(io.StringIO(ss.export_table(table, format="csv")))]
    assert cells == ["'=A1", *NAMES[:2], "'=1+1", *NAMES[3:], "'-2+3", "' @x", "_a_\n`b`"]
    assert ",-1.5\n" in ss.export_table(table, format="csv")
    markdown = ss.export_table(table)
    for cell in ("&lt;script&gt;", "a_b%", r"\$x\^\$", 'q"&#92;N&amp;lt;', r"\[\*a\*\|b\]", r"\_a\_ \`b\`"):
        assert f"| {cell} " in markdown
    latex = ss.export_table(table, format="latex")
    for cell in (r"\textless{}script\textgreater{}", r"a\_b\%", r"\$x\textasciicircum{}\$"):
        assert f"\n{cell} & " in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles(tmp_path):
    fit = hostile_fit()
    odd = pd.DataFrame({"λ ≤ Ω": [*NAMES, "é~#{", "*"], "x": [np.inf, -np.inf, *range(6)]})
    tables = [fit.paper_table(), fit.estimates(), fit.residuals()[GROUPS[0]].cov, odd, pd.concat([odd] * 9)]
    body = "".join(ss.export_table(table, format="latex", caption="100% & $x_1") for table in tables)
    page = rf"\documentclass{{article}}\usepackage{{booktabs,longtable}}\begin{{document}}{body}\end{{document}}"
    assert body.count(r"\begin{longtable}") == 1
    (tmp_path / "t.tex").write_text(page, encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "-interaction=batchmode", "t.tex"], cwd=tmp_path)
    assert done.returncode == 0, (tmp_path / "t.log").read_text(errors="replace")[-1500:]


def test_an_index_is_kept_when_it_says_something(holzinger):
    fit = ss.cfa(HS_MODEL, holzinger, group="school")

    def first(table):
        return json.loads(ss.export_table(table, format="json"))[0]

    assert first(fit.measures()) == {"name": "npar", "value": 60}
    assert list(first(fit.coverage()).items())[:3] == [("group", "Pasteur"), ("name", "x1"), ("x1", 1)]
    assert next(iter(first(fit.estimates().query("op == '~~'")))) == "lhs"
    assert first(holzinger[["x1"]].iloc[5:])["row"] == 5
    assert list(first(pd.DataFrame([[1, 2]], ["r"], ["name", "name"]))) == ["name", "name_", "name__"]
    assert ss.export_table(fit.estimates().iloc[:0]).count("\n") == 2


def test_the_paper_table(holzinger):
    table = ss.sem("f =~ x1 + a*x2 + x3\nf ~ ageyr\ntwice := 2*a", holzinger).paper_table(level=0.9)
    assert list(table) == ["Estimate", "SE", "5%", "95%", "p", "Standardized"]
    names = ["f → x1", "f → x2 (a)", "f → x3", "ageyr → f", "x1", "x2", "x3", "f", "twice"]
    assert table.index.get_level_values("Parameter").tolist() == names
    assert table.iloc[0].isna().tolist() == [False, True, True, True, True, False]
    np.testing.assert_allclose(table.loc["Defined"].iloc[0, :4], 2 * table.iloc[1, :4])
    assert ss.export_table(table).count("Loadings") == 1
    assert "Scales" in ss.cfa(HS_MODEL, holzinger, family="t(4)").paper_table().index


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (SMALL, {"path": "t.docx"}, "does not tell the format"),
        (SMALL, {"format": "tex"}, "Did you mean 'latex'"),
        (SMALL, {"format": "csv", "caption": "x"}, "no place for a caption"),
        (SMALL, {"digits": -1}, "digits"),
        ("text", {}, "takes a DataFrame"),
    ],
)
def test_bad_requests_are_refused(table, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.export_table(table, **options)
