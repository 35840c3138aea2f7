"""The columns of a design, from the text and the data to the sample."""

import numpy as np
import pytest

import semsyntax as ss
from semsyntax.compiler.sampling import draw_sample
from semsyntax.compiler.settings import read_options
from semsyntax.compiler.support import Support
from semsyntax.ir.specification import specify
from semsyntax.syntax import format_model

MODEL = "f =~ x1 + x2 + x3\n"


def drawn(model, data, **keywords):
    options, settings = read_options(keywords)
    return draw_sample(specify(ss.parse(model), options), settings, data, Support("test", frozenset(), {}))[1]


@pytest.fixture
def pupils():
    return ss.datasets.holzinger_swineford().assign(room=np.arange(301) % 43)


def test_annotations_are_printed_formatted_and_written_for_lavaan():
    text = MODEL + "@cluster `my room`\n@weights w"
    assert str(ss.parse(text)).strip() == format_model(text.replace("s w", "s   w")).strip() == text
    assert ss.to_lavaan(text).arguments == {"cluster": "my room", "sampling.weights": "w"}
    assert ss.to_lavaan(MODEL, sampling_weights="w").arguments == {"sampling.weights": "w"}
    for model, options in ((MODEL + "@strata s", {}), (MODEL, {"strata": "s"})):
        with pytest.raises(ss.SpecificationError, match="lavaan cannot express strata"):
            ss.to_lavaan(model, **options)


@pytest.mark.parametrize(("word", "option"), [("cluster",) * 2, ("weights", "sampling_weights"), ("strata",) * 2])
def test_a_keyword_may_not_contradict_the_text(word, option):
    assert ss.check(f"{MODEL}@{word} a", **{option: "a"}).identified
    with pytest.raises(ss.SpecificationError, match=f"gives the {word} column as a, but a keyword gives b"):
        ss.check(f"{MODEL}@{word} a", **{option: "b"})


def test_each_row_keeps_its_cluster_through_groups_dropped_rows_and_standardizing(pupils):
    pupils.loc[3, ["x1", "x2", "x3", "room"]] = np.nan
    sample = drawn(MODEL + "@cluster room", pupils, group="school", std_ov=True)
    assert len(sample.cluster_labels) == 43
    for group in sample.groups:
        assert [sample.cluster_labels[k] for k in group.clusters] == [str(row % 43) for row in group.positions]


def test_codes_in_a_file_are_kept_as_written(pupils, tmp_path):
    pupils["room"] = np.resize(["1.1", "1.10", "01", "1", "9007199254740993", "9007199254740992"], 301)
    pupils.to_csv(tmp_path / "pupils.csv", index=False)
    assert drawn(MODEL, tmp_path / "pupils.csv", cluster="room").cluster_labels == tuple(pupils["room"][:6])


def test_a_missing_cluster_is_named_by_its_rows(pupils):
    pupils.loc[[4, 200], "room"] = np.nan
    with pytest.raises(ss.DataError, match=r"room has no value in 2 rows: 5 \(index 4\) and 201 \(index 200\)"):
        drawn(MODEL, pupils, cluster="room")


@pytest.mark.parametrize("options", [{"backend": "bayes"}, {"margins": "rank"}])
def test_samplers_refuse_a_design_by_name(pupils, options):
    for option, name in (("cluster", "clusters"), ("sampling_weights", "sampling weights"), ("strata", "strata")):
        with pytest.raises(ss.SpecificationError, match=f"does not support {name}"):
            ss.cfa(MODEL, pupils, **options, **{option: "room"})


def test_faulty_weights_are_named_by_their_rows(pupils):
    pupils["w"] = 1.0
    pupils.loc[[0, 5, 6, 9], "w"] = [np.nan, -1, -2, np.inf]
    message = r"w is missing in row 1 \(index 0\); and infinite in row 10 .*; and negative in 2 rows: 6 .* and 7 "
    with pytest.raises(ss.DataError, match=message):
        ss.cfa(MODEL, pupils, sampling_weights="w")


def test_rows_without_weight_are_dropped_and_reported(pupils):
    pupils["w"] = (np.arange(301) % 10 > 0) * pupils["ageyr"]
    pupils.loc[0, "room"] = np.nan
    with pytest.warns(ss.DataWarning, match="Dropped 31 rows with a weight of 0"):
        fit = ss.cfa(MODEL, pupils, sampling_weights="w", cluster="room")
    expected = ss.cfa(MODEL, pupils.query("w > 0").eval("w = w * 1e200"), sampling_weights="w", cluster="room")
    np.testing.assert_allclose(fit.estimates()[["est", "se"]], expected.estimates()[["est", "se"]], rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ("s = room == 3", {"cluster": "room", "strata": "s"}, r"Stratum True of s has only one cluster.* 7 rows: 4 "),
        ("s = id == 1", {"strata": "s"}, r"Stratum True of s has only one row.* row 1 \(index 0\)"),
        ("s = (id - 1) / (id - 1)", {"strata": "s"}, r"stratum column s has no value in row 1 "),
        ("s = 1", {"cluster": "school", "group": "school"}, "in group Pasteur are in one cluster .* 156 rows: 1 "),
        ("w = 0", {"sampling_weights": "w"}, "Every weight is 0"),
        ("w = 1 / 301", {"sampling_weights": "w", "sampling_weights_normalization": "none"}, "weights sum to 1,"),
    ],
)
def test_a_design_without_a_variance_is_an_error(pupils, change, options, message):
    with pytest.raises(ss.DataError, match=message):
        ss.cfa(MODEL, pupils.eval(change), **options)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ("c = room % 12", {"cluster": "c"}, "only 12 clusters"),
        ("s = room % 20", {"cluster": "room", "strata": "s"}, "only 43 clusters in 20 strata"),
        ("c = id * (id < 60)", {"cluster": "c"}, "so unequal that they count as 1\\."),
        ("w = 1 + 999 * (id == 3)", {"sampling_weights": "w"}, "301 rows count as 2, .* row 3 "),
        ("s = (room + (id == 1)) % 2", {"cluster": "room", "strata": "s"}, "rows in several strata of s: 0"),
    ],
)
@pytest.mark.filterwarnings("ignore::semsyntax.EstimationWarning", "ignore::semsyntax.ConvergenceWarning")
def test_a_doubtful_design_gets_a_warning(pupils, change, options, message):
    with pytest.warns(ss.DataWarning, match=message):
        ss.cfa(MODEL, pupils.eval(change), **options)
