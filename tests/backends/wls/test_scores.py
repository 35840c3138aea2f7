import numpy as np
import pytest
from scipy import optimize, stats

import semsyntax as ss
from tests.backends.wls.samples import sample
from tests.reference import by_parameter

ORDERED = ["x1", "x2", "x4"]


@pytest.mark.parametrize("parameterization", ["delta", "theta"])
def test_scores_maximize_the_posterior_in_a_second_group_with_direct_effects(parameterization):
    frame = sample("mixed")
    options = {"group": "school", "group_equal": ["loadings", "thresholds"], "parameterization": parameterization}
    fit = ss.sem("f =~ x1 + x2 + x4 + x9\nf ~ age\nx2 ~ sex", frame, ordered=ORDERED, **options)
    value = {key[:3]: row["est"] for key, row in by_parameter(fit.estimates()).items() if key[3] == 2}

    def log_posterior(f, row):
        total = stats.norm.logpdf(
            f, value["f", "~1", ""] + value["f", "~", "age"] * row.age, value["f", "~~", "f"] ** 0.5
        )
        for name in [*ORDERED, "x9"]:
            mean = value[name, "~1", ""] + value["f", "=~", name] * f + value.get((name, "~", "sex"), 0) * row.sex
            normal = stats.norm(mean, value[name, "~~", name] ** 0.5)
            if name == "x9":
                total += normal.logpdf(row.x9)
                continue
            edges = [-np.inf, *(v for key, v in value.items() if key[:2] == (name, "|")), np.inf]
            category = int(row[name] - frame[name].min())
            total += np.log(normal.cdf(edges[category + 1]) - normal.cdf(edges[category]))
        return total

    scores = fit.factor_scores()["f"]
    for position in (200, 250):
        row, near = frame.iloc[position], scores[position]
        found = optimize.minimize_scalar(lambda f, row=row: -log_posterior(f, row), bounds=(near - 1, near + 1))
        assert near == pytest.approx(found.x, abs=1e-4)


def test_delta_and_theta_give_the_same_standardized_scores():
    model = "f =~ x1 + x2 + x3 + x4"
    delta, theta = (
        ss.cfa(model, sample("ordinal"), ordered=True, std_lv=True, parameterization=p) for p in ("delta", "theta")
    )
    np.testing.assert_allclose(delta.factor_scores(), theta.factor_scores(), atol=1e-5)
