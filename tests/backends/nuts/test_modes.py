"""The chains start in the heaviest mode, and a second one with real mass is reported."""

import re

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from tests.backends.nuts.test_density import compiled, modes_of
from tests.reference import HS_MODEL

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
BRIEF = {"backend": "bayes", "draws": 300, "warmup": 200, "chains": 2, "seed": 1}
ONE = "f =~ x4 + x5 + x6\n"


def mode_note(fit):
    return next((note for note in fit.notes if "second mode" in note), "")


def stated_odds(fit):
    return int(re.search(r"about (\d+)% as much mass", mode_note(fit))[1]) / 100


@pytest.mark.parametrize("start", ["", "start(-12)*"])
@pytest.mark.parametrize("seed", range(3))
def test_free_time_scores_start_where_the_likelihood_is_highest(seed, start):
    rng = np.random.default_rng(seed)
    values = rng.normal(30, 1, (250, 1)) + rng.normal(1, 0.2, (250, 1)) * np.arange(5) + rng.normal(0, 0.5, (250, 5))
    text = f"i =~ 1*a + 1*b + 1*c + 1*d + 1*e\ns =~ 0*a + 1*b + {start}c + {start}d + {start}e"
    (mode,) = modes_of(compiled(text, pd.DataFrame(values, columns=list("abcde")), preset="growth"))
    assert mode.parameters[:3] == pytest.approx([2, 3, 4], rel=0.15)


@pytest.mark.parametrize(
    ("line", "sign"),
    [
        ("@prior loadings: normal(-1, 0.5)", -1),
        ("f =~ start(-1)*x4 + start(-1)*x5 + start(-1)*x6\n@prior loadings: normal(1, 0.5)", 1),
        ("f =~ upper(0)*x5", -1),
        ("x1 ~ prior('normal(-0.5, 0.2)')*f", -1),
        ("g =~ lower(0)*x1 + x2 + x3\nf ~~ prior('beta(4, 12)')*g", -1),
    ],
)
def test_the_priors_and_not_the_start_settle_a_sign(holzinger, line, sign):
    fit = ss.fit(ONE + line, holzinger, std_lv=True, **BRIEF)
    assert sign * fit.draws()["f=~x6"].mean() == pytest.approx(0.92, abs=0.05)
    assert not mode_note(fit)


def test_factors_that_a_prior_links_are_turned_together(holzinger):
    text = "f =~ prior('normal(-1, 0.5)')*x4 + x5 + x6\ng =~ x1 + x2 + x3\nf ~~ prior('beta(60, 20)')*g"
    draws = ss.fit(text, holzinger, std_lv=True, **BRIEF).draws().mean()
    assert draws["f=~x5"] < -1 and draws["g=~x1"] < -0.8 and draws["f~~g"] > 0.4


def test_the_mass_of_a_mirror_image_is_the_ratio_of_the_priors(holzinger):
    fit = ss.fit(ONE + "@prior loadings: normal(0.25, 1)", holzinger, std_lv=True, **BRIEF)
    loadings = fit.draws().filter(like="=~")
    assert (loadings > 0).all(axis=None) and "heaviest mode only" in mode_note(fit)
    assert stated_odds(fit) == pytest.approx(np.exp(-2 * 0.25 * loadings.sum(axis=1)).mean(), abs=0.02)


def test_a_marker_that_does_not_load_gives_two_modes(holzinger):
    noise = np.random.default_rng(1).normal(size=len(holzinger))
    total = holzinger.x4 + holzinger.x5 + holzinger.x6
    data = holzinger.assign(z=noise - (np.polyfit(total, noise, 1)[0] - 0.005) * total)
    with pytest.warns(ss.EstimationWarning, match="second mode.*marker"):
        ss.fit("f =~ z + x4 + x5 + x6", data, **BRIEF)
    assert not mode_note(ss.fit("f =~ z + x4 + x5 + x6", data, std_lv=True, **BRIEF))


def test_a_heavy_tailed_prior_at_odds_with_the_data_gives_two_modes(holzinger):
    fit = ss.fit("x1 ~ prior('student_t(3, 0, 0.004)')*x2", holzinger, **BRIEF)
    assert "`x1 ~ x2`" in mode_note(fit)


@pytest.mark.parametrize("options", [{}, {"std_lv": True}, {"group": "school", "group_equal": ["loadings"]}])
def test_an_ordinary_model_has_one_mode(holzinger, options):
    assert len(modes_of(compiled(HS_MODEL, holzinger, **options))) == 1
