import copy
import datetime
import io
import json
import pickle
import pickletools
import uuid
import zipfile
from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from semsyntax.backends.registry import BACKENDS, backend_of
from semsyntax.results.parts import Parts
from tests.results.storage.cases import CASES, CFA, answers, complete, make

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
made = cache(make)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.semfit"


@pytest.mark.parametrize("name", CASES)
def test_a_loaded_fit_answers_as_the_original(name, path, monkeypatch):
    fit = made(name)
    fit.save(path)
    for backend in BACKENDS:
        monkeypatch.setattr(type(backend), "solve", None)
    monkeypatch.setattr(pickle, "Unpickler", None)
    loaded = ss.load(path)
    assert type(loaded) is type(fit) and loaded.model.source == fit.model.source
    assert answers(loaded, path.parent) == answers(fit, path.parent)
    first = path.read_bytes()
    loaded.save(path)
    assert path.read_bytes() == first


def test_every_backend_has_a_case():
    fits = (getattr(made(name), "fit", made(name)) for name in CASES)
    assert {backend_of(Parts(fit).problem) for fit in fits} == set(BACKENDS)


def test_loaded_fits_serve_the_workflows(path):
    fit = made("bootstrap")
    fit.save(path)
    loaded = ss.load(path)
    assert loaded.estimates(interval="bca").equals(fit.estimates(interval="bca"))
    assert ss.compare(loaded, made("ml")).equals(ss.compare(fit, made("ml")))
    assert loaded.factor_scores(complete()[:3]).equals(fit.factor_scores(complete()[:3]))


def test_a_loaded_fit_makes_its_dummies_from_new_rows(path):
    data = complete().assign(term=lambda d: np.array(["fall", "spring", "winter"])[d.agemo % 3])
    fit = ss.sem(CFA + "visual ~ term + school", data)
    fit.save(path)
    assert ss.load(path).factor_scores(data[:3]).equals(fit.factor_scores(data[:3]))


def test_a_model_that_was_edited_after_parsing_is_saved_as_it_was_fitted(path):
    steps = ss.invariance(CFA + "@partial x3 ~ 1\ne := a*b", complete(), group="school")
    steps.fits["configural"].save(path)
    assert answers(ss.load(path), path.parent) == answers(steps.fits["configural"], path.parent)


@pytest.mark.parametrize("name", ["bootstrap", "copula", "efa"])
def test_a_pickle_names_no_class_of_the_package(name, path):
    fit = made(name)
    path.write_bytes(pickle.dumps(fit))
    named = {text for _, text, _ in pickletools.genops(path.read_bytes()) if str(text).startswith("semsyntax.")}
    assert named == {"semsyntax.workflows.loading:restore"}
    for again in (
        pickle.loads(path.read_bytes()),
        ss.load(path, allow_pickle=True),
        copy.copy(fit),
        copy.deepcopy(fit),
    ):
        assert str(again.summary()) == str(fit.summary())


def test_a_pickle_keeps_what_the_user_attached():
    fit = make("moments")
    fit.title = "Study 1"
    assert pickle.loads(pickle.dumps(fit)).title == "Study 1"


DAYS = pd.DatetimeIndex(list(pd.date_range("2020-03-01", periods=301)))
INDEXES = [
    pd.RangeIndex(10, 612, 2, name="row"),
    pd.Index(np.arange(301)[::-1] / 3),
    pd.Index([*range(300), pd.NA], dtype="Int64"),
    pd.Index([*map(str, range(300)), None], dtype="string", name=("a", 1)),
    pd.Index([1, "$array", None, 2.5, np.nan, (1, "a"), b"x", Decimal("1.10"), uuid.UUID(int=5), *range(292)]),
    pd.Index([datetime.date(2020, 1, 1)] * 301),
    pd.MultiIndex.from_product([list("abcdefg"), range(43)], names=["class", None]),
    pd.CategoricalIndex(pd.cut(range(301), 3)),
    DAYS,
    DAYS.tz_localize("Europe/Berlin"),
    DAYS.to_period("D"),
    DAYS - DAYS[0],
    pd.interval_range(0, 301),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_row_labels_come_back(index, path):
    ss.cfa(CFA, complete().set_axis(index)).save(path)
    pd.testing.assert_index_equal(ss.load(path).factor_scores().index, index, exact=True)


def test_row_labels_that_are_no_plain_data_become_text(path):
    fit = ss.cfa(CFA, complete().set_axis([datetime.time(9, 30)] * 301))
    with pytest.warns(ss.DataWarning, match="of the type time are saved as text"):
        fit.save(path)
    assert ss.load(path).factor_scores().index[0] == "09:30:00"
    assert pickle.loads(pickle.dumps(fit)).factor_scores().index[0] == datetime.time(9, 30)


def test_the_file_is_as_documented_and_holds_only_the_models_columns(path):
    made("ml").save(path)
    with zipfile.ZipFile(path) as archive:
        manifest = json.loads(archive.read("fit.json"))
        (group,) = manifest["sample"]["groups"]
        values = np.load(io.BytesIO(archive.read(group["values"]["$array"])), allow_pickle=False)
    assert (manifest["format"], manifest["version"]) == ("semsyntax fit", 1)
    assert np.array_equal(values, complete()[group["names"]]) and "Pasteur" not in str(manifest)


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    made("ml").save(path)
    before = path.read_bytes()

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="study.semfit"):
        made("gls").save(path)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_damage_is_refused_or_harmless(path):
    made("moments").save(path)
    whole, expected = path.read_bytes(), made("moments").estimates()
    for cut in (3, 100, len(whole) // 2, len(whole) - 5):
        path.write_bytes(whole[:cut])
        with pytest.raises(ss.DataError, match="study.semfit is damaged"):
            ss.load(path)
    refused = 0
    for place in range(0, len(whole), 23):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
        try:
            assert ss.load(path).estimates().equals(expected)
        except ss.DataError:
            refused += 1
    assert refused > len(whole) // 46


def rewritten(path, edit, members=None):
    made("ml").save(path)
    with zipfile.ZipFile(path) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    edit(manifest := json.loads(contents["fit.json"]))
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (contents | {"fit.json": json.dumps(manifest)} | (members or {})).items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda own: own.update(version=2, sample={"$novel": 1}), "format 2, and 1 is the latest here. Upgrade"),
        (lambda own: own.update(backend="quantum"), "backend 'quantum', which is newer"),
        (lambda own: own["sample"].update(from_the_future=1), "field 'from_the_future', which is newer"),
        (lambda own: own.update(format="other"), "not a saved fit"),
        (lambda own: own.pop("solution"), "damaged.*it lacks 'solution'"),
        (lambda own: own["solution"].update(vcov="none"), "damaged.*str stands in the place of ndarray"),
        (lambda own: own["solution"].update(row_values=own["solution"]["parameters"]), "damaged.*do not match"),
    ],
)
def test_files_that_cannot_be_read_whole_are_refused(edit, message, path):
    with pytest.raises(ss.DataError, match=message):
        ss.load(rewritten(path, edit))


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_no_code_runs_from_a_file(path):
    marker, array = path.with_name("ran"), io.BytesIO()
    np.save(array, np.array([Touch(marker)]))
    with pytest.raises(ss.DataError, match="damaged"):
        ss.load(rewritten(path, id, {"arrays/0.npy": array.getvalue()}))
    path.write_bytes(pickle.dumps(Touch(marker)))
    with pytest.raises(ss.DataError, match="allow_pickle=True"):
        ss.load(path)
    assert not marker.exists()


@pytest.mark.parametrize(
    ("content", "message"), [(None, "cannot be opened"), (b"", "is empty"), (b"a,b", "not a saved")]
)
def test_other_files_are_named_as_such(content, message, path):
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(ss.DataError, match=message):
        ss.load(path)
