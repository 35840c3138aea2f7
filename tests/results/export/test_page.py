import os
import pickle

import pytest

import semsyntax as ss
from semsyntax.cli import main
from tests.names import GROUPS, NAMES, hostile_fit, visible_text
from tests.reference import HS_MODEL


def test_names_stay_text(tmp_path):
    fit = hostile_fit()
    fit.save_report(tmp_path / "page.html")
    for html in (fit._repr_html_(), fit.summary()._repr_html_(), (tmp_path / "page.html").read_text(encoding="utf-8")):
        text = visible_text(html)
        assert all(name in text for name in NAMES + GROUPS)


def test_the_html_summary_says_what_the_text_does(holzinger):
    summary = ss.cfa(HS_MODEL, holzinger, group="school", estimator="MLR").summary(standardized=True, rsquare=True)
    shown = visible_text(pickle.loads(pickle.dumps(summary))._repr_html_())
    assert shown.replace(":", "").replace("Overview", "").split() == summary.replace(":", "").split()


def test_a_fit_at_a_glance(holzinger):
    assert "χ² = 85.306, df = 24, p < 0.001, CFI = 0.931" in visible_text(ss.cfa(HS_MODEL, holzinger)._repr_html_())


@pytest.mark.filterwarnings("ignore::semsyntax.ConvergenceWarning")
def test_a_failure_heads_the_page(tmp_path, holzinger):
    fit = ss.cfa(HS_MODEL, holzinger, max_iterations=1)
    fit.save_report(tmp_path / "page.html")
    for html in (fit._repr_html_(), (tmp_path / "page.html").read_text(encoding="utf-8")):
        assert html.index('class="semsyntax-warning">The fit did not converge') < html.index("<svg")


def test_a_failed_write_leaves_the_old_file(tmp_path, holzinger, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    fit, path = ss.cfa(HS_MODEL, holzinger), tmp_path / "old.md"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    for write in (fit.save_report, lambda path: ss.export_table(fit.estimates(), path)):
        with pytest.raises(OSError, match="No space"):
            write(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_the_command_line_writes_the_page(tmp_path, holzinger, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.txt").write_text(HS_MODEL)
    holzinger.to_csv("data.csv", index=False)
    assert main(["fit", "model.txt", "data.csv", "--report", "out.html"]) == 0
    text = visible_text((tmp_path / "out.html").read_text(encoding="utf-8"))
    assert all(part in text for part in ("85.306", "0.554", "0.42", "The model is identified"))
