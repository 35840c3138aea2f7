"""No reported statistic may depend on the parameterization, the codes of categories, or an origin."""

from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semsyntax as ss
from semsyntax.compiler.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
examples = settings(max_examples=2, deadline=None, derandomize=True, database=None, phases=["generate"])

KEYS = ["lhs", "op", "rhs", "group"]
ITEMS = [f"y{k}" for k in range(1, 7)]
FACTORS = "f =~ y1 + a*y2 + b*y3\nh =~ y4 + y5 + y6\n"
GROUPED = FACTORS.replace("a*", "").replace("b*", "")


def make_data():
    rng = np.random.default_rng(3)
    x, z, group = rng.normal(size=600), rng.normal(size=600), np.arange(600) % 2
    f = 0.5 * x + 0.3 * group + rng.normal(size=600)
    h = 0.5 * f + 0.3 * z + rng.normal(size=600)
    items = np.column_stack([f, 0.6 * f, 1.3 * f, h, 0.7 * h, 0.9 * h + 0.1 * f]) + rng.normal(size=(600, 6))
    level, slope = 1 + 0.4 * x + rng.normal(size=600), 0.5 + 0.2 * x + 0.5 * rng.normal(size=600)
    curve = 0.15 * rng.normal(size=600)
    waves = {f"t{t}": level + t * slope + t * (t - 4) * curve + 0.7 * rng.standard_t(8, size=600) for t in range(5)}
    return pd.DataFrame(items, columns=ITEMS).assign(x=x - x.mean(), z=z - z.mean(), g=group, **waves)


DATA = make_data()
GAPS = DATA.mask((np.random.default_rng(0).random(DATA.shape) < 0.1) & ~DATA.columns.isin(["x", "z", "g"]))
ORDINAL = DATA.assign(**{name: np.digitize(DATA[name], [-1, 0.2, 1.2]) for name in ITEMS})


def reported(fit):
    """Every number that a fit gives, by a name that says where it stands."""
    found = {}

    def add(title, table, keys=None):
        frame = pd.DataFrame(table if keys is None else table.set_index(keys)).select_dtypes("number")
        for index, values in zip(frame.index, frame.to_numpy(dtype=float)):
            name = " ".join(map(str, index)) if isinstance(index, tuple) else index
            found.update({f"{title}: {name} [{column}]": value for column, value in zip(frame.columns, values)})

    add("estimates", fit.estimates(standardized=True), KEYS)
    add("standardized", fit.standardized_solution(), KEYS)
    add("std_lv", fit.standardized_solution("std_lv"), KEYS)
    add("measures", fit.measures())
    add("r_squared", fit.r_squared())
    add("indices", fit.modification_indices(), KEYS)
    add("reliability", fit.reliability(), ["factor", "group"])
    add("scores", fit.factor_scores().head(5))
    views = {"implied": fit.implied(), **{kind: fit.residuals(kind) for kind in ("raw", "cor", "cor.bentler")}}
    for title, groups in views.items():
        for label, moments in (groups if isinstance(groups, dict) else {"": groups}).items():
            for part, table in vars(moments).items():
                add(f"{title} {part} {label}", pd.Series(dtype=float) if table is None else table)
    if (fit.estimates().op == "~").any():
        add("effects", fit.effects(), ["source", "target", "group", "effect"])
        add("std effects", fit.effects(standardized=True), ["source", "target", "group", "effect"])
    if fit.estimates().query("free and label != ''").label.duplicated().any():
        add("score tests", fit.score_tests(), "constraint")
    if hasattr(fit, "outliers"):
        add("outliers", fit.outliers().head(5))
        add("family", fit.family.parameters)
    if not (fit.estimates().op == "|").any():
        add("bartlett", fit.factor_scores(method="bartlett").head(5))
    return pd.Series(found)


def assert_alike(first, second, changing="$^", rtol=2e-4):
    """`changing` matches the names of what is measured from the origin, or in the units, that were changed."""
    assert first.converged and second.converged and first.notes == second.notes
    both = pd.DataFrame({"first": reported(first), "second": reported(second)})
    both = both[~both.index.str.contains(changing)]
    differs = ~np.isclose(both["first"], both["second"], rtol=rtol, atol=2e-5, equal_nan=True)
    assert len(both) > 150 and not differs.any(), both[differs].head(25).to_string()


IN_UNITS = r"^estimates.*\[(?!std_all)|^std_lv|^effects|^scores|\[epc|\[sepc_lv|^indices: .*~\*~"
ORDINAL_MODELS = {
    "one group": (FACTORS, ORDINAL, {"ordered": True}),
    "cross-loading": (FACTORS + "f =~ y6", ORDINAL, {"ordered": True}),
    "covariates": (FACTORS + "f ~ x\nh ~ f + z", ORDINAL, {"ordered": True}),
    "mixed": (FACTORS, ORDINAL.assign(y3=DATA.y3), {"ordered": ["y1", "y2", "y4", "y5", "y6"]}),
    "groups": (GROUPED, ORDINAL, {"ordered": True, "group": "g"}),
    "pairwise": (FACTORS, ORDINAL.mask(GAPS.isna()), {"ordered": True, "estimator": "ULS", "se": "robust"}),
}


@pytest.mark.parametrize("name", ORDINAL_MODELS)
def test_delta_and_theta(name):
    model, data, options = ORDINAL_MODELS[name]
    fits = [ss.sem(model, data, parameterization=kind, **options) for kind in ("delta", "theta")]
    assert_alike(*fits, IN_UNITS)


def test_the_average_variance_extracted_is_the_mean_r_squared():
    fit = ss.cfa(FACTORS, ORDINAL, ordered=True, parameterization="theta")
    assert fit.reliability().ave.tolist() == pytest.approx(fit.r_squared().to_numpy().reshape(2, 3).mean(axis=1))


@pytest.mark.parametrize("name", ["mixed", "pairwise"])
@examples
@given(st.lists(st.integers(-50, 500), min_size=4, max_size=4, unique=True).map(sorted))
def test_codes_of_categories(name, codes):
    model, data, options = ORDINAL_MODELS[name]
    recoded = data.assign(y1=data.y1.map(dict(enumerate(codes))), y5=data.y5 * 10 - 7)
    recoded["y2"] = pd.Categorical(data.y2.map(dict(enumerate("dcba"))), list("dcba"), ordered=True)
    assert_alike(ss.sem(model, data, **options), ss.sem(model, recoded, **options))


METHODS = {
    "ML": (DATA, {"meanstructure": True}),
    "FIML": (GAPS, {}),
    "MLM": (DATA, {"estimator": "MLM", "meanstructure": True}),
    "MLR": (GAPS, {"estimator": "MLR"}),
    "t": (GAPS, {"family": "t"}),
    "GLS": (DATA, {"estimator": "GLS", "meanstructure": True}),
    "WLSMV": (DATA, {"estimator": "WLSMV", "meanstructure": True}),
    "groups": (DATA, {"group": "g", "group_equal": ["loadings", "intercepts"]}),
    "ordinal": (ORDINAL, {"ordered": True}),
    "ordinal groups": (ORDINAL, {"ordered": True, "group": "g", "group_equal": ["loadings", "thresholds"]}),
}


@pytest.mark.parametrize(("method", "origin"), list(zip(METHODS, cycle([2e7, -1e3, 1.7e9]))))
def test_origin_of_covariates(method, origin):
    data, options = METHODS[method]
    model = GROUPED + "f ~ x\nh ~ f + z"
    fits = [ss.sem(model, own, **options) for own in (data, data.assign(x=data.x + origin, z=data.z + 2000))]
    located = r"~1|~ 1| \| |^scores|^bartlett|^implied (?:mean|thresholds)"
    if "group" in options:  # with equal intercepts, another path to an item would move its mean by origin times slope
        located += r"|^indices.*=~|^score tests"
    assert_alike(*fits, located)


STRONG = {"ordered": True, "group": "g", "group_equal": ["loadings", "thresholds"]}
MIXED = ORDINAL.assign(y3=DATA.y3), {"ordered": ["y1", "y2", "y4", "y5", "y6"]}
NEAR_METHODS = {
    "ordinal": METHODS["ordinal"],
    "mixed ULS": (MIXED[0], MIXED[1] | {"estimator": "ULSMV", "parameterization": "theta"}),
    "ordinal WLS": (ORDINAL, {"ordered": True, "estimator": "WLS"}),
    "joint": (ORDINAL, {"ordered": True, "fixed_x": False}),
    "strong": (ORDINAL, STRONG),
    "mixed strong": (MIXED[0], STRONG | MIXED[1]),
    "random covariates": (DATA, {"meanstructure": True, "fixed_x": False}),
    "conditional": (DATA, {"conditional_x": True}),
    "conditional WLSMV": (DATA, METHODS["groups"][1] | {"conditional_x": True, "estimator": "WLSMV"}),
}


def moved(data):
    return data.assign(x=data.x + 4, z=data.z - 3)


@pytest.mark.parametrize("method", NEAR_METHODS)
def test_a_near_origin_of_covariates_gives_what_lavaans_rule_does_for_centred_ones(method, monkeypatch):
    """Such an origin is not moved. Residual thresholds and intercepts are, as their estimates, those at zero."""
    data, options = NEAR_METHODS[method]
    model = GROUPED + "f ~ x\nh ~ f + z"
    fit = ss.sem(model, moved(data), **options)
    found, scores = reported(fit), fit.factor_scores()
    monkeypatch.setattr(Settings, "centres_covariates", False)
    centred = ss.sem(model, data, **options)
    located = r"~1|~ 1| \| |^scores|^bartlett|^\S+ (?:mean|thresholds)"
    both = pd.DataFrame({"found": found, "centred": reported(centred)})
    both = both[~both.index.str.contains(located + r"|^indices.*=~|^score tests" * ("group" in options))]
    assert len(both) > 150 and both.found.to_numpy() == pytest.approx(both.centred, rel=2e-4, abs=2e-5, nan_ok=True)
    assert np.ptp(scores - centred.factor_scores(), axis=0).max() < 1e-4


@pytest.mark.parametrize("method", ["satorra.2000", "satorra.bentler.2001", "satorra.bentler.2010"])
def test_the_origin_of_covariates_changes_no_test_of_equal_thresholds(method):
    def table(data):
        steps = STRONG | {"group_equal": []}, STRONG
        fits = [ss.sem(GROUPED + "f + h ~ x + z", data, estimator="WLSM", **own) for own in steps]
        return ss.compare(*fits, method=method)

    assert table(ORDINAL)["pvalue"].iloc[1] > 0
    pd.testing.assert_frame_equal(table(ORDINAL), table(moved(ORDINAL)), rtol=2e-4)


def test_mimic_weighs_thresholds_at_zero():
    fits = [ss.sem(GROUPED + "f ~ x\nh ~ f + z", own, mimic="lavaan", **STRONG) for own in (ORDINAL, moved(ORDINAL))]
    assert abs(fits[0].measures()["chisq"] - fits[1].measures()["chisq"]) > 1


def growth_text(origin, degree=1):
    times = [" + ".join(f"{(origin + t) ** power!r}*t{t}" for t in range(5)) for power in range(degree + 1)]
    return "".join(f"{factor} =~ {own}\n{factor} ~ x\n" for factor, own in zip("isq", times))


@pytest.mark.parametrize(("method", "origin"), list(zip(list(METHODS)[:7], cycle([2001, 45_000.5, -60]))))
def test_origin_of_time(method, origin):
    data, options = METHODS[method]
    fits = [ss.growth(growth_text(own), data, **options) for own in (0, origin)]
    assert_alike(*fits, r"\bi\b|s =~|^reliability")


def test_quadratic_growth_in_calendar_years():
    fits = [ss.growth(growth_text(own, 2), DATA, estimator="MLR") for own in (0, 2001)]
    assert_alike(*fits, r"\b[is]\b|q =~|^reliability")


def test_delta_and_theta_under_equal_thresholds():
    options = {"ordered": True, "group": "g", "group_equal": ["loadings", "thresholds"]}
    fits = [ss.cfa(GROUPED, ORDINAL, parameterization=kind, **options) for kind in ("delta", "theta")]
    assert_alike(*fits, IN_UNITS + r"|^indices|^score tests")  # a freed parameter keeps the others' units


@pytest.mark.parametrize(
    "more", ["", "i ~~ lower(0)*i", "i ~ 0*1\nt0 + t1 + t2 + t3 + t4 ~ m*1", "t1 ~~ a*t1\nt2 ~~ b*t2\na == b"]
)
def test_centring_gives_what_the_plain_search_does(more, monkeypatch):
    """At these origins the plain search still works, so it checks what does depend on them."""
    model, data = growth_text(20) + more, DATA.assign(x=DATA.x + 60)
    centred = ss.growth(model, data)
    monkeypatch.setattr("semsyntax.pipeline.choose_origin", lambda problem: None)
    plain = ss.growth(model, data)
    assert centred._solution.centred.origin.factors and centred._solution.centred.origin.shifts
    assert_alike(centred, plain)
    np.testing.assert_allclose(centred.vcov(), plain.vcov(), rtol=1e-3, atol=1e-7)


def test_an_origin_that_the_model_depends_on_stays():
    near, far = (ss.growth(growth_text(origin) + "i ~~ 0*s", DATA) for origin in (0, 20))
    assert far.estimates().query("op == '~~' and lhs == 'i' and rhs == 's'").est.item() == 0
    assert far.measures()["chisq"] > near.measures()["chisq"] + 50


def test_a_bound_holds_at_the_users_origin():
    fit = ss.growth(growth_text(20) + "i ~~ upper(60)*i", DATA)
    assert fit.estimates().query("op == '~~' and lhs == rhs == 'i'").est.item() == pytest.approx(60)


def test_calendar_years_leave_identification_as_it_is():
    model = "i =~ 1*t0 + 1*t1\ns =~ 2001*t0 + 2002*t1"
    assert ss.check(growth_text(2001, 2), preset="growth").identified
    assert ss.check(model, preset="growth").deficiency == 2
    assert "singular" in " ".join(ss.growth(model, DATA, check=False).notes)


def test_definitions_and_wald_tests_keep_their_digits():
    def variance_at(origin):
        labels = f"i ~~ v*i + c*s\ns ~~ w*s\nfirst := v + 2*{origin}*c + {origin}^2*w"
        fit = ss.growth(growth_text(origin) + labels, DATA)
        return [*fit.estimates().iloc[-1][["est", "se"]], fit.wald_test("first == 1")["chisq"]]

    assert variance_at(2001) == pytest.approx(variance_at(0), rel=1e-4)


@pytest.mark.parametrize("options", [{"estimator": "MLR"}, {"family": "t(5)"}, {"estimator": "GLS"}])
def test_comparisons_and_saved_fits_at_far_origins(options, tmp_path):
    tables = []
    for origin in (0, 2001):
        data, options = DATA.assign(x=DATA.x + 100 * origin), options | {"fixed_x": True}
        ss.growth(growth_text(origin, 2), data, **options).save(tmp_path / "fit.zip")
        tables.append(ss.compare(ss.load(tmp_path / "fit.zip"), ss.growth(growth_text(origin), data, **options)))
    assert tables[0]["pvalue"].iloc[1] > 0
    pd.testing.assert_frame_equal(*tables, rtol=1e-4)


def test_the_bootstrap_at_a_far_origin():
    fits = [ss.growth(growth_text(origin), DATA, se="bootstrap", bootstrap=8, seed=1) for origin in (0, 2001)]
    near, far = (fit.estimates().query("lhs == 's' and free").se.to_numpy() for fit in fits)
    assert far == pytest.approx(near, rel=1e-3)
