"""Criteria beyond the default ones, targets and the bootstrap. The recorded figures are those of lavaan 0.7-2."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss

RECORDED = json.loads((Path(__file__).parents[2] / "reference" / "inspection.json").read_text(encoding="utf-8"))
ITEMS = [f"x{k}" for k in range(1, 10)]
TARGET = np.kron(np.eye(3), np.ones((3, 1)))


def explore(data, rotation, arguments, **options):
    return ss.efa(data, 3, items=ITEMS, rotation=rotation, rotation_args=arguments, **options)


@pytest.mark.parametrize("name", RECORDED["rotations"])
def test_against_lavaan(name, holzinger):
    case = RECORDED["rotations"][name]
    fit = explore(holzinger, case["rotation"], case["arguments"])
    for matrix in ("lambda", "psi"):
        np.testing.assert_allclose(fit.matrices()[matrix], case[matrix], atol=5e-4)
        if f"{matrix}_se" in case:
            np.testing.assert_allclose(fit.matrices("se")[matrix], case[f"{matrix}_se"], atol=5e-4)


def test_a_labelled_target_goes_by_its_names_and_is_saved(holzinger, tmp_path):
    labelled = pd.DataFrame(np.where(TARGET == 0, 0, np.nan), ITEMS, ["f1", "f2", "f3"]).iloc[::-1, ::-1]
    explore(holzinger, "target", {"target": labelled}).save(tmp_path / "fit")
    wanted = explore(holzinger, "target", {"target": TARGET}).loadings()
    pd.testing.assert_frame_equal(ss.load(tmp_path / "fit").loadings(), wanted)


def test_each_group_may_have_its_own_target(holzinger):
    targets = [TARGET, TARGET[:, ::-1]]
    found = explore(holzinger, "target", {"target": targets}, group="school").loadings(sort=False)
    for (label, loadings), target in zip(found.items(), targets):
        alone = explore(holzinger[holzinger["school"] == label], "target", {"target": target})
        pd.testing.assert_frame_equal(loadings, alone.loadings(sort=False), atol=1e-4)


@pytest.mark.parametrize(
    "rotation, arguments, message",
    [
        ("target", None, "needs rotation_args"),
        ("target", {"target": TARGET[1:]}, "9 items by 3 factors"),
        ("target", {"target": TARGET + 0.1}, "too few loadings.*Only its zeros count"),
        ("target", {"target": [TARGET, TARGET]}, "list of 2, for 1 group"),
        ("pst", {"target": TARGET, "target_mask": 2 * TARGET}, "target_mask holds 1"),
        ("cf", {"cf_gamma": 2}, "between 0 and 1"),
        ("quartimax", {"orthogonal": False}, "always orthogonal.*cf.quartimax"),
    ],
)
def test_refusals(holzinger, rotation, arguments, message):
    with pytest.raises(ss.SpecificationError, match=message):
        explore(holzinger, rotation, arguments)


def test_replications_are_aligned_where_order_and_signs_are_a_toss_up():
    """Both factors are equally strong, and each one's loadings sum to zero."""
    population = "a =~ .7*y1 + .7*y2 + -.7*y3 + -.7*y4\nb =~ .7*y5 + .7*y6 + -.7*y7 + -.7*y8\na ~~ .3*b\nz ~ .6*a + 0*b"
    data = ss.simulate(population, 600, seed=2)
    block = f'efa("e")*f1 + efa("e")*f2 =~ {" + ".join(f"y{k}" for k in range(1, 9))}\n'
    model = block + "z ~ b1*f1 + b2*f2\ngap := b1 - b2"
    options = {"rotation": "oblimin", "rotation_args": {"order_lv_by": "sumofsquares", "rstarts": 2}}
    delta = ss.sem(model, data, **options).estimates()
    resampled = ss.sem(model, data, se="bootstrap", bootstrap=60, seed=1, n_jobs=1, **options).estimates()
    ratios = (resampled["se"] / delta["se"])[delta["se"] > 0]
    assert ratios.between(0.65, 1.4).all() and ratios.mean() == pytest.approx(1, abs=0.08)


def test_oblique_biquartimin_leaves_the_general_factor_uncorrelated(holzinger):
    """Jennrich and Bentler (2012) prove it of the minimum."""
    fit = explore(holzinger, "bi-quartimin", None)
    np.testing.assert_allclose(fit.factor_correlations()["f1"], [1, 0, 0], atol=1e-7)
    assert (fit.loadings()["f1"] > 0).all() and abs(fit.factor_correlations().loc["f2", "f3"]) > 0.01
