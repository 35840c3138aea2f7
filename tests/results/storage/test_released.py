"""What earlier releases wrote still opens. The files under `reference/stored/` are never written anew."""

import gzip
import pickle
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from semsyntax.results.parts import Parts, amended
from semsyntax.results.resampling import Findings
from tests.results.storage.cases import answers

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
STORED = Path(__file__).parents[2] / "reference" / "stored"
FITS = sorted(path for path in STORED.glob("*/*.*") if path.name.endswith((".semfit", ".pickle.gz")))


@pytest.mark.parametrize("path", FITS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_stored_fit_gives_its_estimates_and_has_every_method(path, tmp_path):
    fit = ss.load(path, allow_pickle=path.suffix == ".gz")
    expected = pd.read_csv(path.with_name(path.name.partition(".")[0] + ".csv"))
    found = fit.estimates(standardized=True)
    assert found["lhs"].tolist() == expected["lhs"].tolist()
    for column in expected.select_dtypes("number").columns.intersection(found.select_dtypes("number").columns):
        np.testing.assert_allclose(found[column], expected[column], rtol=1e-9, atol=1e-12, err_msg=column)
    assert isinstance(fit, ss.ExploratoryFit) == (path.name == "efa.semfit")
    assert "Estimate" in answers(fit, tmp_path)["paper_table"]
    fit.save(tmp_path / "kept.semfit")
    assert ss.load(tmp_path / "kept.semfit").estimates(standardized=True).equals(found)


def test_the_stored_files_are_there():
    assert {path.parent.name for path in FITS} == {"d38b86a", "format_1"}


def test_a_pickle_needs_leave():
    with pytest.raises(ss.DataError, match="allow_pickle=True"):
        ss.load(STORED / "d38b86a" / "ml.pickle.gz")


def test_a_damaged_pickle_is_refused(tmp_path):
    (tmp_path / "cut.pickle").write_bytes(gzip.decompress((STORED / "d38b86a" / "ml.pickle.gz").read_bytes())[:9000])
    with pytest.raises(ss.DataError, match="cut.pickle is not a pickled fit, or is damaged"):
        ss.load(tmp_path / "cut.pickle", allow_pickle=True)


def test_the_results_of_workflows_open_with_their_fits():
    found = ss.load(STORED / "d38b86a" / "workflows.gz", allow_pickle=True)
    assert ss.compare(**found["invariance"].fits)["chisq"].tolist() == pytest.approx(found["invariance"].table["chisq"])
    assert found["efa"].comparison()["df"].tolist() == [9, 4]
    assert str(found["report"]) == str(ss.check("f =~ a + b"))
    assert ss.check(found["suggestions"][0].model).identified
    assert found["family"].name == "t" and found["study"].replications == 3
    assert found["tested"].measures()["pvalue_bollen_stine"] == found["pvalue"] > 0
    assert found["tested"].title == "Study 1"


def test_labelled_columns_open_with_plain_pickle():
    columns = pickle.loads((STORED / "d38b86a" / "labels.pickle").read_bytes())
    assert [(label, label.code) for label in columns["answer"]] == [("never", 1), ("always", 5)]


def test_a_prior_check_says_so_if_the_defaults_are_not_those_of_the_fit():
    fit = ss.load(STORED / "format_1" / "nuts.semfit")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit.prior_predictive(1, seed=1)
    solution = Parts(fit).solution
    other = replace(solution, row_priors=("", "normal(0, 1)", *solution.row_priors[2:]))
    with pytest.warns(ss.EstimationWarning, match="made under other default priors for visual =~ x2, which"):
        amended(fit, other, Findings()).prior_predictive(1, seed=1)
