from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from semsyntax.backends.copula import solver
from semsyntax.backends.copula.modes import Search
from semsyntax.backends.copula.surface import Surface
from semsyntax.pipeline import prepare
from tests.backends.copula.test_fits import VISUAL, means, quick

ONE_FACTOR = "f =~ " + " + ".join(f"x{j}" for j in range(10))


def about_modes(fit):
    return " ".join(note for note in fit.notes if " mode" in note.replace("model", ""))


def test_the_score_and_the_information_are_those_of_the_height(holzinger):
    model = VISUAL + 'textual ~ prior("normal(0.3, 0.2)")*visual + ageyr\nx2 ~~ x5\n@group school\n@equal loadings'
    plan = solver.make_plan(prepare(model, holzinger, {"margins": "rank"}))
    surface = Surface(plan.scaled.problem, plan.structures, [own.correlation() for own in plan.layouts], True)
    point, steps = np.random.default_rng(1).uniform(0.1, 0.4, surface.size), 1e-6 * np.eye(surface.size)
    numerical = [(surface._height(point + step) - surface._height(point - step)) / 2e-6 for step in steps]
    surface._height(point)
    assert surface._derivatives()[0] == pytest.approx(numerical, abs=1e-4)

    # The expected information is the curvature where the model fits exactly.
    point[surface.count :] = 0
    surface._height(point)
    exact = [own.implied[:7, :7] for own in surface.groups]
    surface = Surface(plan.scaled.problem, plan.structures, exact, False)

    def derivatives(at):
        surface._height(at)
        return surface._derivatives()

    curvature = [(derivatives(point - step)[0] - derivatives(point + step)[0]) / 2e-6 for step in steps]
    assert sum(derivatives(point)[1:]) == pytest.approx(np.array(curvature), abs=0.2)


@pytest.mark.parametrize("start", [0.8, -0.8])
def test_the_priors_and_not_the_start_settle_the_sign(holzinger, start):
    model = f'f =~ start({start})*x4 + prior("normal(-1.5, 0.5)")*x5 + prior("normal(0.2, 1)")*x6'
    fit = quick(model, holzinger)
    assert (fit.draws()["f=~x4"] < 0).all() and not about_modes(fit)


def test_mirror_images_get_their_posterior_mass(holzinger):
    fit = quick("f =~ x4 + x5 + x6\n@prior loadings: normal(0.1, 1)", holzinger, draws=800)
    loadings = fit.draws().filter(like="=~")
    odds = np.exp(2 * 0.1 * (abs(loadings) / np.sqrt(1 - loadings**2)).sum(axis=1))
    assert (loadings["f=~x4"] < 0).mean() == pytest.approx((1 / (1 + odds)).mean(), abs=0.04)
    assert "f has the opposite sign" in about_modes(fit)


def test_a_prior_on_a_regression_turns_only_a_factor_that_has_no_marker(holzinger):
    model = 'f =~ x4 + start(-0.8)*x5 + x6\nf ~ prior("normal(-0.4, 0.15)")*x1'
    marked, free = (means(quick(model, holzinger, std_lv=flag)) for flag in (False, True))
    assert marked["f=~x4"] > 0.8 and marked["f~x1"] > 0.2
    assert free["f=~x4"] < -0.8 and free["f~x1"] < -0.3


def test_a_small_fixed_loading_does_not_hold_the_chains_in_a_minor_mode(holzinger):
    fit = quick("f =~ 0.3*x7 + -0.25*x1 + x4 + x5 + x6", holzinger)
    assert means(fit)["f=~x4"] < -0.8 and not about_modes(fit)


def clusters(first, second, size=3):
    """Two sets of items that have nothing in common."""
    rng = np.random.default_rng(5)
    loadings = np.repeat([first, second], [size, 10 - size])
    factors = np.repeat(rng.normal(size=(300, 2)), [size, 10 - size], axis=1)
    return pd.DataFrame(loadings * factors + np.sqrt(1 - loadings**2) * rng.normal(size=(300, 10))).add_prefix("x")


def test_the_chains_start_from_the_best_mode_and_not_the_first_component():
    fit = quick(ONE_FACTOR, clusters(0.93, 0.62))
    assert means(fit)["f=~x1"] > 0.85 and not about_modes(fit)


def test_chains_that_began_in_a_minor_mode_are_run_again(monkeypatch):
    search = solver.search_modes
    monkeypatch.setattr(solver, "search_modes", lambda *arguments: Search(search(*arguments).modes, None))
    assert means(quick(ONE_FACTOR, clusters(0.93, 0.62)))["f=~x1"] > 0.85


def test_chains_that_stay_in_a_minor_mode_have_not_converged(monkeypatch):
    sample = solver._sample
    monkeypatch.setattr(solver, "_sample", lambda plan, schedule: sample(replace(plan, start=None), schedule))
    fit = quick(ONE_FACTOR, clusters(0.93, 0.62))
    assert not fit.converged and "minor mode" in about_modes(fit)


def test_a_second_mode_with_real_mass_is_reported():
    frame = clusters(0.8, 0.8, 5)
    frame.iloc[:, 5:] = frame.iloc[::-1, :5].to_numpy()
    assert "second mode with real mass" in about_modes(quick(ONE_FACTOR, frame))
