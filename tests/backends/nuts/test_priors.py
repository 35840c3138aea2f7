"""Default priors stay weak and ignore origins, and any prior that pulls an estimate far is reported."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import semsyntax as ss
from semsyntax.backends.nuts.density import evaluate
from semsyntax.backends.nuts.origin import FirstWave
from semsyntax.backends.nuts.prior_draws import draw_prior
from semsyntax.backends.nuts.target import prior_of
from semsyntax.numerics.implied import Implied
from semsyntax.pipeline import prepare
from tests.backends.nuts.test_density import compiled, jacobian, near_the_mode
from tests.reference import HS_MODEL

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
BRIEF = {"backend": "bayes", "draws": 400, "warmup": 200, "chains": 2, "seed": 1}
LEVEL = "i =~ 1*t1 + 1*t2 + 1*t3 + 1*t4\n"


def pulls(fit):
    return " ".join(note for note in fit.notes if note.startswith("The priors"))


def time_scores(origin, factor="s", power=1, free=()):
    terms = (f"{(origin + k) ** power}*" * (k not in free) + f"t{k + 1}" for k in range(4))
    return f"{factor} =~ {' + '.join(terms)}\n"


def awkward(n=600):
    rng = np.random.default_rng(1)
    year, x, f, level, slope = rng.uniform(1980, 2010, n), *rng.normal(size=(4, n))
    curve, half = 0.02 * (year - 1995) ** 2 + f, np.arange(n) % 2
    columns = {"year": year, "square": year**2, "x": x + 300, "product": (x + 300) * year, "half": half}
    columns |= {"curve": curve, "crossed": x * (year - 1995) / 4 + f, "weak": 0.2 * f, "y": 2 * slope}
    columns |= {f"c{k}": curve for k in range(3)} | {f"f{k}": 2 * f for k in range(25)}
    columns |= {f"far{k}": f + 80 * half for k in range(3)}
    data = pd.DataFrame(columns)
    data.iloc[:, 7:] += rng.normal(size=(n, data.shape[1] - 7))
    waves = {f"t{k + 1}": 20 * level + (1 + slope / 10) * k + rng.normal(0, 0.05, n) for k in range(4)}
    return data.assign(**waves)


def long_scale(count):
    return "f =~ " + " + ".join(f"f{k}" for k in range(count))


@pytest.mark.parametrize(
    ("text", "rows", "options"),
    [
        ("curve ~ year + square", 600, {}),
        ("crossed ~ x + year + product", 600, {}),
        ("curve ~ year + square", 600, {"group": "half", "group_equal": ["regressions"]}),
        ("c =~ c0 + c1 + c2\nc ~ year + square", 600, {}),
        ("f =~ weak + f0 + f1 + f2 + f3 + f4 + f5", 600, {}),
        ("f =~ far0 + far1 + far2", 600, {"group": "half", "group_equal": ["loadings", "intercepts"]}),
        (LEVEL + time_scores(0) + "y ~ i + s + 1", 600, {"preset": "growth"}),
        (long_scale(25), 80, {}),
        (long_scale(25), 80, {"std_lv": True}),
    ],
    ids=["square", "product", "groups", "mimic", "weak marker", "far groups", "slope", "long scale", "long, std_lv"],
)
def test_default_priors_leave_the_coefficients_to_the_data(text, rows, options):
    """ML gets centred columns, which leave the slopes of squares and products as they are."""
    data = awkward()[:rows]
    centred = data.assign(square=(data.year - 1995) ** 2, product=(data.x - 300) * (data.year - 1995))
    centred[["x", "year"]] -= [300, 1995]
    fit, ml = ss.fit(text, data, **options, **BRIEF), ss.fit(text, centred, meanstructure=True, **options).estimates()
    same = ml.free & (ml.op != "~~") & ~ml.rhs.isin(["x", "year", ""] if "year" in text else [])
    both = ml[same].merge(fit.estimates(), on=["lhs", "op", "rhs", "group"], suffixes=("_ml", ""))
    assert ((both.est - both.est_ml).abs() / both.se_ml).max(skipna=False) < 0.5
    assert (both.se / both.se_ml).min() > 0.85 and not pulls(fit)


def test_a_cubic_in_calendar_years_is_that_in_centred_ones():
    data = awkward().assign(cube=lambda frame: frame.year**3)
    row = ss.fit("curve ~ cube + square + year", data, **BRIEF).estimates().iloc[0]
    slopes, covariance = np.polyfit(data.year - 1995, data.curve, 3, cov=True)
    assert abs(row.est - slopes[0]) < 0.5 * row.se and row.se == pytest.approx(covariance[0, 0] ** 0.5, rel=0.25)


def test_the_joint_prior_on_loadings_is_a_multivariate_cauchy():
    model = compiled(long_scale(8) + "\ng =~ c0 + c1 + c2\nf ~~ 0*g", awkward()[:60], std_lv=True, meanstructure=False)
    prior, units = prior_of(model.target), np.array([own.unit for own in model.priors[:8]])
    assert [own.joint for own in model.priors[:11]] == [True] * 8 + [False] * 3
    x, gaps = near_the_mode(model, 1), []
    numerical = jacobian(lambda point: evaluate(model.target, point)[0], x)
    assert evaluate(model.target, x)[1] == pytest.approx(numerical, rel=1e-4, abs=1e-4)
    for x[:8] in np.random.default_rng(1).normal(size=(3, 8)):
        density, _, values = evaluate(prior, x)
        gaps.append(density - stats.multivariate_t.logpdf(values[:8], shape=np.diag(units**2), df=1))
    assert np.ptp(gaps) < 1e-9
    drawn = draw_prior(model, 1000, np.random.default_rng(1))[:, :8] / units
    assert stats.kstest((drawn**2).mean(axis=1), stats.f(8, 1).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lambda origin: LEVEL + time_scores(origin) + "i + s ~ x1", {}),
        (lambda origin: time_scores(origin, free=(1, 2)) + LEVEL, {}),
        (lambda origin: LEVEL + time_scores(origin) + time_scores(origin, "q", 2), {}),
        (lambda origin: LEVEL + time_scores(origin) + "s ~ prior('normal(1, 1)')*1", {"group": "half"}),
    ],
    ids=["covariate", "free scores", "quadratic", "groups"],
)
def test_the_origin_of_time_changes_no_draw(text, options):
    data = ss.datasets.growth().assign(half=np.arange(400) % 2)
    short = BRIEF | {"draws": 20, "warmup": 20} | options
    plain, moved = (ss.growth(text(origin), data, **short) for origin in (0, 2001))
    same = [name for name in plain.draws() if name.startswith("t") or name == "q~1"]
    assert moved.draws()[same].to_numpy() == pytest.approx(plain.draws()[same].to_numpy(), abs=1e-4)
    if "q" not in text(0):
        first, second = plain.draws(), moved.draws()
        assert second["i~1"].to_numpy() == pytest.approx(first["i~1"] - 2001 * first["s~1"], rel=1e-5)
        assert moved.log_likelihood().to_numpy() == pytest.approx(plain.log_likelihood().to_numpy(), abs=1e-3)
    assert moved.estimates().query("lhs == 'i' and op == '~1'").prior.iloc[0].endswith("at the first wave")


@pytest.mark.parametrize(
    ("line", "moves"),
    [
        ("c1 ~ i + s", True),
        ("s ~~ 0*s + 0*i", True),
        ("i ~ x1\ni ~~ s", True),
        ("s ~ x1\ni ~~ s", False),
        ("i ~~ 0*s", False),
        ("i ~ a*x1\ns ~ a*x1\ni ~~ s", False),
        ("i ~ prior('normal(0, 1)')*1", False),
        ("i ~ lower(0)*1", False),
        ("@prior factor_correlations: lkj(2)", False),
    ],
)
def test_the_origin_moves_only_where_model_and_priors_stay_the_same(line, moves):
    options = {"preset": "growth", "backend": "bayes", "check": False}
    written = prepare(LEVEL + time_scores(2) + line, ss.datasets.growth(), options)
    origin = FirstWave(written)
    assert bool(origin.moved) == moves
    parameters = np.random.default_rng(1).normal(size=written.table.n_free)
    moved = Implied(origin.problem.rams[0], origin.problem.row_values(parameters))
    stated = Implied(written.rams[0], written.row_values(origin.restore(parameters)))
    assert moved.covariance == pytest.approx(stated.covariance) and moved.mean == pytest.approx(stated.mean)


def test_the_origin_of_a_covariate_changes_no_slope():
    data, text = ss.datasets.growth()[:40], LEVEL + time_scores(0) + "i + s ~ x1\nt1 + t2 + t3 + t4 ~ b*c1"
    plain, moved = (
        ss.growth(text, frame, **BRIEF | {"draws": 1000}).estimates().query("free and op == '~'")
        for frame in (data, data.assign(x1=data.x1 + 5000, c1=data.c1 - 900))
    )
    assert ((moved.est - plain.est) / plain.se).abs().max() < 0.15
    assert moved.se.to_numpy() == pytest.approx(plain.se, rel=0.1)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("x4 ~ prior('normal(0, 0.05)')*x5", {}, "under normal(0, 0.05), where the data give 0.661 (standard error"),
        ("x4 ~ prior('normal(0, 0.05)')*x5", {"group": "school"}, "`x4 ~ x5 (group 2)`"),
        ("x4 ~~ prior('beta(200, 200)')*x5", {}, "under beta(200, 200)"),
        ("f =~ x4 + x5 + x6\nx4 ~~ prior('gamma(100, 5)')*x4", {}, "`x4 ~~ x4`"),
        ("f =~ x4 + x5 + x6\n@prior intercepts: normal(0, 0.2)", {}, "~ 1` is"),
        ("f =~ x4 + x5\n@prior loadings: normal(0, 0.02)", {"std_lv": True}, "below the maximum"),
        (HS_MODEL + "@prior cross_loadings: normal(0, 0.01)", {"std_lv": True}, "`visual =~ x9` by"),
        (HS_MODEL + "visual =~ prior('normal(0, 0.01)')*x9", {"std_lv": True}, "`visual =~ x9` by"),
    ],
)
def test_a_prior_that_pulls_far_is_named(holzinger, text, options, words):
    with pytest.warns(ss.EstimationWarning, match="The priors"):
        assert words in pulls(ss.fit(text, holzinger, **options, **BRIEF))


def test_a_difference_held_near_zero_is_pulled_by_its_t_statistic(holzinger):
    note = pulls(ss.fit("x5 ~ 1\n@prior intercept_differences: normal(0, 0.01)", holzinger, group="school", **BRIEF))
    welch = stats.ttest_ind(*(own for _, own in holzinger.groupby("school").x5), equal_var=False).statistic
    assert float(note.split("`x5 ~ 1 (group 1)` by ")[1].split()[0]) == pytest.approx(abs(welch), rel=0.07)


def test_wide_priors_that_inflate_a_long_scale_are_named():
    assert "normal(0, 10)" in pulls(
        ss.fit(long_scale(25) + "\n@prior loadings: normal(0, 10)", awkward()[:60], **BRIEF)
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x4 ~ prior('normal(0.64, 0.005)')*x5", {}),
        ("f =~ x4 + x5 + x6\n@prior loadings: normal(-1, 0.3)", {"std_lv": True}),
        ("f =~ x4 + x5\n@prior loadings: normal(0, 1)", {"std_lv": True}),
        (HS_MODEL + "@prior cross_loadings: normal(0, 0.1)", {"std_lv": True}),
        ("f =~ x4 + x5 + x6\n@equal loadings\n@prior intercept_differences: normal(0, 0.01)", {"group": "school"}),
    ],
)
def test_a_prior_that_agrees_or_shrinks_by_design_is_not(holzinger, text, options):
    assert not pulls(ss.fit(text, holzinger, **options, **BRIEF))


FEW = ss.datasets.growth()[:30].assign(half=np.arange(30) % 2)
YEARS = LEVEL + time_scores(2001)
CURVE = LEVEL + time_scores(7) + time_scores(7, "q", 2)


def at_the_waves(fit):
    """What does not depend on the origin of time."""
    return fit.estimates().query("free and lhs != 'i' and rhs != 'i'").set_index(["lhs", "op", "rhs"])


@pytest.mark.parametrize(
    "prior",
    [
        "factor_correlations: lkj(1)",
        "factor_means: normal(0, 1e5)",
        "regressions: student_t(3, 0, 1e5)",
        "factor_sd: half_normal(1e5)",
    ],
)
def test_a_weak_written_prior_leaves_the_defaults_weak_in_calendar_years(prior):
    plain, far = (
        ss.growth(f"{text}i + s ~ x1\n@prior {prior}", FEW, **BRIEF | {"draws": 1500})
        for text in (LEVEL + time_scores(0), YEARS)
    )
    near, moved = at_the_waves(plain), at_the_waves(far)
    assert ((moved.est - near.est) / near.se).abs().max() < 0.2
    assert moved.se.to_numpy() == pytest.approx(near.se, rel=0.15) and not pulls(far)


def test_a_level_with_no_mean_of_its_own_is_moved_too():
    short = BRIEF | {"draws": 20, "warmup": 20}
    plain, far = (
        ss.growth(text + "i ~ 0*1\nt1 + t2 + t3 + t4 ~ m*1", FEW, **short) for text in (LEVEL + time_scores(0), YEARS)
    )
    assert far.draws()["s~~s"].to_numpy() == pytest.approx(plain.draws()["s~~s"], rel=1e-3)
    assert far.log_likelihood().to_numpy() == pytest.approx(plain.log_likelihood().to_numpy(), abs=1e-2)


@pytest.mark.parametrize("whole", [True, False])
def test_written_priors_are_densities_at_time_zero(whole):
    """With all three written, the covariance matrix has no other prior. Else the defaults at the first wave stay."""
    text = CURVE + "i ~ prior('normal(2, 3)')*1\ni ~~ prior('gamma(2, 3)')*i\ni ~~ prior('beta(2, 4)')*q\n"
    text += "@prior factor_correlations: lkj(3)\n" + "@prior factor_sd: half_normal(9)" * whole
    model = compiled(text, FEW, preset="growth")
    prior, ram = prior_of(model.target), model.problem.rams[0]
    index = {row.name: row.index for row in model.problem.table.rows}
    block, upper = np.ix_(*[[ram.position[name] for name in "isq"]] * 2), np.triu_indices(3, 1)
    moments = [index[f"{a} ~~ {b}"] for a, b in ("ii", "ss", "qq", "is", "iq", "sq")]

    def scales(parameters):
        covariance = Implied(ram, model.problem.row_values(parameters)).symmetric[block]
        deviations = np.sqrt(covariance.diagonal())
        return deviations, covariance / np.outer(deviations, deviations)

    def coordinates(x):
        """In which the stated density is written."""
        moved = evaluate(prior, x)[2][: model.size]
        deviations, correlations = scales(model.origin.restore(moved) if whole else moved)
        moved[moments] = *deviations, *correlations[upper]
        return moved

    gaps = []
    for seed in (1, 2, 3):
        x = near_the_mode(model, seed)
        density, _, values = evaluate(prior, x)
        first, zero = values[: model.size], model.origin.restore(values[: model.size])
        deviations, correlations = scales(zero)
        stated = stats.norm.logpdf(zero[index["i ~ 1"]], 2, 3) + stats.beta.logpdf((correlations[0, 2] + 1) / 2, 2, 4)
        stated += stats.gamma.logpdf(deviations[0] ** -2, 2, scale=1 / 3) - 3 * np.log(deviations[0])
        stated += 2 * np.linalg.slogdet(correlations)[1] + whole * stats.norm.logpdf(deviations[1:], 0, 9).sum()
        for k, own in enumerate(model.priors):
            if own.default and own.distribution.name == "normal":
                stated += stats.norm.logpdf(first[k], *own.distribution.arguments)
            elif own.default or (k == index["i ~~ i"] and not whole):
                scale = own.distribution.arguments[0] if own.default else own.unit
                stated += stats.cauchy.logpdf(first[k] ** 0.5, 0, scale) - np.log(first[k]) / 2 * (k not in moments)
        gaps.append(density - stated - np.linalg.slogdet(jacobian(coordinates, x))[1])
    assert np.ptp(gaps) < 1e-3
    numerical = jacobian(lambda point: evaluate(model.target, point)[0], x)
    assert evaluate(model.target, x)[1] == pytest.approx(numerical, rel=1e-4, abs=1e-4)


def test_prior_draws_keep_written_priors_at_time_zero():
    def drawn(text):
        model = compiled(text, FEW, preset="growth")
        names = [row.name for row in model.problem.table.rows]
        return pd.DataFrame(draw_prior(model, 500, np.random.default_rng(1)), columns=names)

    own = drawn(YEARS + "i ~ prior('normal(2, 3)')*1\n@prior factor_sd: half_normal(9)\ni ~~ prior('beta(2, 4)')*s")
    correlation = own["i ~~ s"] / np.sqrt(own["i ~~ i"] * own["s ~~ s"])
    assert (own["s =~ t1"] == 2001).all()
    assert stats.kstest(own["i ~ 1"], stats.norm(2, 3).cdf).pvalue > 0.01
    assert stats.kstest(own["i ~~ i"] ** 0.5, stats.halfnorm(0, 9).cdf).pvalue > 0.01
    assert stats.kstest(correlation, stats.beta(2, 4, -1, 2).cdf).pvalue > 0.01
    weighted = drawn(LEVEL + time_scores(7) + "i ~~ prior('gamma(400, 100)[sd]')*i")["i ~~ i"] ** 0.5
    assert (weighted.mean(), weighted.std()) == pytest.approx((4, 0.2), abs=0.04)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("@prior factor_means: normal(0, 10)", "`i ~ 1` is"),
        ("i + s ~ half\n@prior regressions: normal(0, 10)", "more than the data: normal(0, 10) on `i ~ half`"),
        ("i ~ upper(0)*1", "The bound or the prior of small variance on `i ~ 1` is about time 0"),
    ],
)
def test_a_written_prior_that_settles_the_slope_from_afar_is_reported(line, words):
    with pytest.warns(ss.EstimationWarning) as seen:
        ss.growth(YEARS + line, FEW, **BRIEF)
    assert any(words in str(own.message) for own in seen)


@pytest.mark.parametrize("line", ["s ~ i", "i ~ 0*1\nt1 + t2 + t3 + t4 ~ m*1\nc4 ~ i + s + 1"])
def test_defaults_that_cannot_leave_a_far_origin_are_reported(line):
    def notes(origin):
        return FirstWave(prepare(LEVEL + time_scores(origin) + line, FEW, {"preset": "growth"})).notes

    assert not notes(1) and "far from the first wave at 12" in notes(12)[0]
