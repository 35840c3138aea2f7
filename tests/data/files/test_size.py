"""Files are read a block at a time, and the limit is on what is kept."""

import csv
import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from semsyntax.data.files import bits, delimited, limits, numeric_values, read_data
from semsyntax.errors import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("error")

WIDE = pd.DataFrame(np.random.default_rng(1).integers(1, 6, (500, 20)).astype(float)).add_prefix("q")
WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "csv.gz": lambda frame, path: frame.to_csv(path, index=False),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "feather": lambda frame, path: frame.to_feather(path),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, str(path), row_compress=True),
    "dta": lambda frame, path: pyreadstat.write_dta(frame, str(path)),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, str(path)),
}


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 256)


@pytest.mark.parametrize("kind", WRITERS)
def test_the_limit_is_on_the_columns_that_are_read(tmp_path, monkeypatch, kind):
    WRITERS[kind](WIDE.assign(note="y" * 150), tmp_path / f"data.{kind}")
    monkeypatch.setattr(limits, "MAX_HELD_BYTES", 300_000 if kind == "xlsx" else 50_000)
    np.testing.assert_array_equal(read_data(tmp_path / f"data.{kind}", columns=["q3", "q19"]), WIDE[["q3", "q19"]])
    monkeypatch.setattr(limits, "MAX_HELD_BYTES", 140_000 if kind == "xlsx" else 50_000)
    for columns in [None] if kind == "xlsx" else [list(WIDE), ["note"]]:
        with pytest.raises(DataError, match="the limit is 0.(05|14) MB in memory.*`columns`"):
            read_data(tmp_path / f"data.{kind}", columns=columns)


@pytest.mark.parametrize("kind", ["sav", "dta", "xpt"])
def test_wide_texts_that_are_mostly_short_are_read_in_parts(tmp_path, monkeypatch, kind):
    frame = WIDE[["q0"]].assign(note=["y" * 150, *(f"n{k}" for k in range(499))])
    WRITERS[kind](frame, tmp_path / "data")
    monkeypatch.setattr(limits, "MAX_HELD_BYTES", 21_500)
    pd.testing.assert_frame_equal(read_data(tmp_path / "data"), frame)


@pytest.mark.parametrize("nested", [False, True])
def test_repeated_text_is_refused_before_it_is_spelt_out(tmp_path, monkeypatch, nested):
    note = pa.DictionaryArray.from_arrays(np.zeros(20_000, "int32"), ["y" * 10_000])
    column = pa.ListArray.from_arrays(np.arange(20_001, dtype="int32"), note) if nested else note
    parquet.write_table(pa.table({"note": column}), tmp_path / "data", store_schema=False)
    monkeypatch.setattr(limits, "MAX_HELD_BYTES", 10_000_000)
    before = pa.default_memory_pool().max_memory()
    with pytest.raises(DataError, match="the limit is"):
        read_data(tmp_path / "data")
    assert pa.default_memory_pool().max_memory() < before + 50_000_000


@pytest.mark.parametrize("filling", [b"1,2,3,4\n", b"1,2,3,4,"])
def test_a_packed_file_is_refused_while_it_is_read(tmp_path, monkeypatch, filling):
    (tmp_path / "data").write_bytes(gzip.compress(b"a,b,c,d\n") + gzip.compress(filling * 125_000) * 200)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr(limits, "MAX_HELD_BYTES", 2_000_000)
    monkeypatch.setattr(limits, "MAX_ROW_BYTES", 1_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match="the limit is"):
            read_data(tmp_path / "data")
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("part", ["xl/worksheets/sheet1.xml", "xl/styles.xml"])
def test_a_workbook_in_an_archive_is_held_to_the_limits(tmp_path, monkeypatch, part):
    WIDE.head(3).to_excel(plain := io.BytesIO(), index=False)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(padded := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name) + b" " * 4_000_000 * (name == part))
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as outer:
        outer.writestr("book.xlsx", padded.getvalue())
    monkeypatch.setattr(limits, "MAX_HELD_BYTES", 2_000_000)
    monkeypatch.setattr(limits, "MAX_ROW_BYTES", 1_000_000)
    with pytest.raises(DataError, match="the limit is"):
        read_data(tmp_path / "data.zip")


@given(
    st.lists(st.text('ab ,;\t"\né', max_size=40), min_size=1, max_size=8),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["utf-8", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.integers(200, 900),
)
def test_blocks_may_end_anywhere(tmp_path_factory, notes, separator, quoting, encoding, line_end, size):
    frame = WIDE.iloc[:24, :16].join((WIDE.iloc[:24, :16] / 7).add_suffix("r"))
    frame.insert(len(notes), "note", [f"<{note}>" for note in (notes * 24)[:24]])
    path = tmp_path_factory.getbasetemp() / "blocks.csv"
    frame.to_csv(path, sep=separator, index=False, quoting=quoting, encoding=encoding, lineterminator=line_end)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BLOCK_BYTES", 2 * size)
        for columns in (["note", "q15r"], ["q0", "q9", "q3r"]):
            pd.testing.assert_frame_equal(read_data(path, columns=columns), frame[columns], False, check_exact=True)


def test_what_comes_late_in_a_file_is_placed_and_decides(tmp_path, small_blocks):
    rows = [f'{k};{k % 5};"a\nb";{k + 100}' for k in range(300)]
    (tmp_path / "data").write_text(
        "\n".join(["x;y;note;z", *rows, "", "2.5;refused;c;2.500", "1;1;d;1", "Total;;;99999"])
    )
    with pytest.warns(DataWarning, match="'Total', from line 605"):
        frame = read_data(tmp_path / "data")
    assert frame["x"].tolist() == [*range(300), 2.5, 1]
    assert frame["z"].tolist() == [*range(100, 400), 2500, 1]
    with pytest.raises(DataError, match="'refused' in line 603"):
        numeric_values("y", frame["y"])


def test_stray_quotation_marks_blocks_apart(tmp_path, small_blocks):
    notes = {3: '"so so', 280: '6"'}
    (tmp_path / "data").write_text("x\tnote\n" + "".join(f"{k}\t{notes.get(k, 'ok')}\n" for k in range(300)))
    with pytest.warns(DataWarning, match="Line 5 .* quotation mark"):
        assert read_data(tmp_path / "data")["x"].tolist() == list(range(300))


@given(st.lists(st.booleans(), min_size=1, max_size=200).map(lambda flags: np.array(flags * 5)))
def test_packed_positions(mask):
    def members(words):
        return np.unpackbits(words.view(np.uint8), bitorder="little")[: len(mask)].tolist()

    words = bits.packed(mask)
    assert bits.count_before(words, np.arange(len(mask) + 1)).tolist() == [0, *mask.cumsum()]
    assert bits.nth(words, np.arange(mask.sum())).tolist() == np.flatnonzero(mask).tolist()
    assert members(bits.enclosed(words)) == (mask.cumsum() % 2).tolist()
    assert members(bits.following(words)) == [True, *mask[:-1]]
    assert members(bits.preceding(words)) == [*mask[1:], False]
    assert not any(members(bits.toggled(words, np.flatnonzero(mask))))
