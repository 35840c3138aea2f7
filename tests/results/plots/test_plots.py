import io
import pickle
import subprocess
import sys
import warnings
from functools import cache

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats

import semsyntax as ss
from semsyntax.results.parts import Parts
from semsyntax.results.plots.distances import _normal_distances
from tests.names import GROUPS, NAMES, hostile_fit
from tests.reference import HS_MODEL

ITEMS = [f"x{k}" for k in range(1, 10)]


@cache
def fitted(**options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SemsyntaxWarning)
        return ss.cfa(HS_MODEL, ss.datasets.holzinger_swineford(), **options)


def bayesian():
    return fitted(backend="bayes", seed=1, draws=800, warmup=300, chains=2)


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_the_diagram_shows_the_estimates():
    # lavaan 0.6.14: visual =~ x2 is 0.554 (0.424 standardized), and visual ~~ textual 0.408 (0.459).
    assert {"0.55", "0.41", "1"} <= set(texts(fitted().plot()))
    assert {"0.424", "0.459"} <= set(texts(fitted().plot(standardized=True, digits=3)))
    assert not any(text[:1].isdigit() for text in texts(fitted().plot(estimates=False)))
    assert 'label="0.55"' in fitted().to_dot()
    assert fitted().to_dot(variances=False).count("->") == 12


def test_small_loadings_are_left_out_aloud(holzinger):
    result = ss.efa(holzinger[ITEMS], factors=3)
    kept = int((result.loadings().abs() >= 0.3).sum().sum())
    assert result.to_dot(variances=False).count("->") == kept + 3
    assert "below 0.3" in result.to_dot() and "below" not in result.to_dot(cutoff=0)
    assert result.plot("scree").axes[0].lines[0].get_ydata().sum() == pytest.approx(9)


def test_matrices_hold_the_fits_numbers(holzinger):
    cells = fitted().plot("residuals").axes[0].collections[0].get_array()
    assert cells[6, 1] == fitted().residuals("cor").cov.loc["x7", "x2"]
    cells = fitted().plot("loadings").axes[0].collections[0].get_array()
    assert cells[1, 0] == pytest.approx(0.424, abs=5e-4) and cells.count() == 9
    roots = fitted().plot("scree").axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(roots, np.linalg.eigvalsh(holzinger[ITEMS].corr())[::-1])


def test_missing_patterns_count_what_they_leave_out(holzinger):
    holzinger.loc[:9, "x1"] = holzinger.loc[20:22, "x2"] = np.nan
    (ax,) = ss.cfa(HS_MODEL, holzinger).plot("missing", patterns=2).axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["288", "10"]
    assert "3 more rows" in ax.get_xlabel() and ax.collections[0].get_array()[1, 0] == 0


def test_normal_distances_agree_with_the_mixture_backend(holzinger):
    holzinger.loc[::7, "x1"] = np.nan
    model = "f =~ x1 + x2 + x3\nf ~ ageyr"
    own = _normal_distances(Parts(ss.sem(model, holzinger, group="school"))).table.sort_index()
    other = ss.sem(model, holzinger, group="school", backend="ecm").outliers()
    np.testing.assert_allclose(own["distance"], other["distance"], atol=1e-3)
    assert own["df"].tolist() == other["df"].tolist()


@pytest.mark.parametrize(("family", "law"), [(None, stats.chi2(9)), ("t(4)", stats.f(9, 4, scale=9))])
def test_distances_stand_against_the_familys_quantiles(family, law):
    expected = fitted(family=family).plot("distances").axes[0].lines[0].get_xdata()
    np.testing.assert_allclose(expected, law.isf((np.arange(301) + 0.5) / 301), rtol=1e-3)


def test_the_profile_peaks_at_the_fit():
    curve, *_, star = fitted(family="t").plot("profile", nu=[10, 30, 50]).axes[0].lines
    assert list(curve.get_xdata()) == [10, 30, 50] and max(curve.get_ydata()) < star.get_ydata()[0]
    *curves, star = fitted(family="contaminated").plot("profile", xi=[0.1, 0.3]).axes[0].lines
    assert len(curves) == 5 and max(max(own.get_ydata()) for own in curves) < star.get_ydata()[0]


def test_intervals_are_those_of_the_table():
    for fit in (fitted(), bayesian()):
        (ax,) = fit.plot("intervals", parameters=["visual=~x2", "textual ~~ visual"], level=0.9).axes
        assert [label.get_text() for label in ax.get_yticklabels()] == ["visual =~ x2", "visual ~~ textual"]
        bounds = fit.estimates(level=0.9).loc[1, ["ci_lower", "ci_upper"]].to_numpy(dtype=float)
        np.testing.assert_allclose(ax.collections[0].get_segments()[0][:, 0], bounds)


def test_traces_show_each_chain():
    (ax,) = bayesian().plot("trace", parameters="visual =~ x2").axes
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), bayesian().draws().loc[1, "visual=~x2"])
    assert len(bayesian().plot("trace").axes) == 8


def test_predictive_checks_show_the_misfit():
    assert bayesian().plot("predictive").axes[0].get_title() == "Posterior predictive p = 0.000"
    data = ss.datasets.bfi()[:150]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SemsyntaxWarning)
        fit = ss.cfa("f =~ N1 + N2 + N3 + N4", data, margins="ordinal", seed=1, draws=100, warmup=100, chains=2)
        drawn = np.concatenate([line.get_xdata() for line in fit.plot("predictive").axes[0].lines])
        with pytest.raises(ss.SpecificationError, match="continuous"):
            fit.plot("distances")
    assert np.abs(drawn - stats.kendalltau(data["N1"], data["N2"], nan_policy="omit").statistic).min() < 1e-9


@pytest.mark.parametrize("kind", ["diagram", "loadings", "residuals", "scree", "missing", "distances", "intervals"])
def test_names_are_not_formulas(kind):
    figure = hostile_fit().plot(kind)
    figure.savefig(io.BytesIO(), format="png", dpi=30)  # a formula `$x^$` would raise here
    shown = " ".join(texts(figure))
    assert all(name in shown for name in GROUPS + NAMES[2:] * (kind not in ("scree", "distances")))


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("trace", {}, "needs a Bayesian fit. This fit can draw 'diagram', .* and 'intervals'"),
        ("profile", {}, "heavy-tailed"),
        ("loading", {}, "Did you mean 'loadings'"),
        ("scree", {"digits": 2}, "no option 'digits'. It takes group"),
        ("diagram", {"direction": "up"}, "'down', 'right'"),
        ("diagram", {"group": "Paris"}, "'Pasteur' and 'Grant-White'"),
        ("diagram", {"ax": 3}, "one matplotlib Axes"),
        ("scree", {"ax": Figure().add_subplot()}, "2 panels.*group="),
        ("intervals", {"parameters": "visual =~ x22"}, "visual=~x2"),
    ],
)
def test_what_cannot_be_drawn_is_refused(kind, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        fitted(group="school").plot(kind, **options)


def test_a_fit_to_moments_has_no_rows_to_draw(holzinger):
    fit = ss.cfa(HS_MODEL, sample_cov=holzinger[ITEMS].cov(), sample_nobs=301)
    with pytest.raises(ss.SpecificationError, match="draw 'diagram', 'loadings', 'residuals', 'scree' and 'intervals'"):
        fit.plot("distances")


def test_a_failed_fit_says_so():
    fit = fitted(max_iterations=1)
    with pytest.warns(ss.ConvergenceWarning):
        assert any("did not converge" in text for text in texts(fit.plot()))


def test_the_callers_axes_are_used_and_no_setting_changes():
    before, figure = dict(dict.items(matplotlib.rcParams)), Figure()
    for ax, kind in zip(figure.subfigures(1, 2)[0].subplots(2), ("diagram", "scree")):
        assert fitted(group="school").plot(kind, ax=ax, group="Pasteur") is figure and ax.get_children()
    assert dict(dict.items(matplotlib.rcParams)) == before
    assert pickle.loads(pickle.dumps(fitted().plot()))._repr_png_().startswith(b"\x89PNG")


def test_pages_need_no_matplotlib_and_plots_no_pyplot(tmp_path):
    code = """
import sys, semsyntax as ss
fit = ss.cfa("f =~ x1 + x2 + x3", ss.datasets.holzinger_swineford())
sys.modules["matplotlib"] = None
fit.save_report(sys.argv[1])
for plot in (fit.plot, fit.report.plot):
    try:
        plot()
    except ss.MissingExtraError as error:
        print(error)
del sys.modules["matplotlib"]
fit.plot("residuals").savefig(sys.argv[1] + ".pdf")
assert "matplotlib.pyplot" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "page"], capture_output=True, text=True, check=True)
    assert done.stdout.count(".[plot]") == 2 and "<svg" in (tmp_path / "page").read_text(encoding="utf-8")
