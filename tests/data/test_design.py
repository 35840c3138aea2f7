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
