import bz2
import gzip
import lzma
import os
import threading

import numpy as np
import pandas as pd
import pytest

from semsyntax.data.files import numeric_values, read_data, read_model, select_columns
from semsyntax.errors import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "id,school,x1,größe\n1,Zürich,1.25,-3.125\n2,Bern,,4.5\n3,Zürich,2.375,1200.5\n"
FRAME = pd.DataFrame(
    {"id": [1, 2, 3], "school": ["Zürich", "Bern", "Zürich"], "x1": [1.25, None, 2.375], "größe": [-3.125, 4.5, 1200.5]}
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    **{codec: CLEAN.encode(codec) for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{f"missing {word}": CLEAN.replace(",,", f",{word},") for word in ("NA", ".", "#N/A", " ", "#NULL!", "NaN")},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,,,\n")},
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "declared separator": "sep=;\n" + GERMAN,
    "title": '"Big five" study, wave 2\n\n' + CLEAN,
    "padded title": "Study;;;\nCases;3;;\n;;;\n" + GERMAN,
    "comment": "# exported on Monday\n" + CLEAN,
    "padded quotes": CLEAN.replace("Bern", ' "Bern" '),
    "padded with NUL": CLEAN.replace("Bern", "Bern\0\0"),
    "typographic minus": CLEAN.replace("-", "−"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308", 1).replace("ö", "o\u0308"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "Qualtrics": CLEAN.replace("größe\n", "größe\nId,Where?,How?,Size\n" + '"{""ImportId"":""a""}",' * 4 + "\n"),
    "Qualtrics without texts": CLEAN.replace("größe\n", "größe\n" + '"{""ImportId"":""a""}",' * 4 + "\n"),
    "separator beyond ASCII": "sep=§\n" + CLEAN.replace(",", "§"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_equals_the_clean_one(saved, form):
    pd.testing.assert_frame_equal(read_data(saved(FORMS[form])), FRAME, check_exact=True)


@pytest.mark.parametrize(
    ("codec", "words"),
    [("cp1252", "Zürich Süd"), ("cp1251", "Москва и Новосибирск"), ("cp932", "東京都の高等学校です")],
)
def test_a_code_page_is_guessed_aloud_or_named(saved, codec, words):
    path = saved(f"x,school\n1,{words}\n".encode(codec))
    with pytest.warns(DataWarning, match="not UTF-8.*line 2"):
        assert read_data(path)["school"][0] == words
    assert read_data(path, encoding=codec)["school"][0] == words


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\n1,5\n2,25\n", {"x": [1.5, 2.25]}),
        ("x,y\n1,5\n2,25\n", {"x": [1, 2], "y": [5, 25]}),
        ("x;y\n1,5;2,5\n3,5;4,5\n", {"x": [1.5, 3.5], "y": [2.5, 4.5]}),
        ("x;y\n1,5;2.500\n3,5;900\n", {"x": [1.5, 3.5], "y": [2500, 900]}),
        ('"x" "y"\n"a" 5 6\n"b" 7 8\n', {"column 1": ["a", "b"], "x": [5, 7], "y": [6, 8]}),
        (",x\n0,5\n1,7\n", {"column 1": [0, 1], "x": [5, 7]}),
        ("id,2019,2020\n1,5,6\n2,7,8\n", {"id": [1, 2], "2019": [5, 7], "2020": [6, 8]}),
        ("Our study, 2020\nx,y\n1,2\n3,4\n", {"x": [1, 3], "y": [2, 4]}),
        ("Our study\nx\ty\n1\t2\n", {"x": [1], "y": [2]}),
        ("a,x\ngood,1\nbad,2\naverage,3\n", {"a": ["good", "bad", "average"], "x": [1, 2, 3]}),
        ("x,tags\n1,a;b\n2,c;d\n", {"x": [1, 2], "tags": ["a;b", "c;d"]}),
        ("x,y\nTRUE,1\nFALSE,2\n", {"x": [True, False], "y": [1, 2]}),
        ("PA,NA\n1,2\n3,NA\n4,5\n", {"PA": [1, 3, 4], "NA": pytest.approx([2, np.nan, 5], nan_ok=True)}),
        (",a,b\ns1,yes,no\ns2,no,no\n", {"column 1": ["s1", "s2"], "a": ["yes", "no"], "b": ["no", "no"]}),
        ("a b\ns1 yes no\ns2 no no\n", {"column 1": ["s1", "s2"], "a": ["yes", "no"], "b": ["no", "no"]}),
        ("country,2019,2020\nPeru,5,6\nChad,7,8\n", {"country": ["Peru", "Chad"], "2019": [5, 7], "2020": [6, 8]}),
        ("Our study, wave 2\n\nx,y\n1,2\n3,4\n", {"x": [1, 3], "y": [2, 4]}),
        ("x;y\n1,250;1\n3,125;2\n", {"x": [1.25, 3.125], "y": [1, 2]}),
        ('x,y\n1.250,"2,5"\n3.125,"1,4"\n', {"x": [1.25, 3.125], "y": [2.5, 1.4]}),
        ('x,note\n1,"a\nb, c"\n2,"d ""e"""\n', {"x": [1, 2], "note": ["a\nb, c", 'd "e"']}),
        ('x,note\n1,"So" she said\n2,6" tall\n', {"x": [1, 2], "note": ['"So" she said', '6" tall']}),
        ("g,x\n01,1\n1,2\n", {"g": ["01", "1"], "x": [1, 2]}),
        ("g,x\n01,1.5\n02,1.50\n", {"g": [1, 2], "x": [1.5, 1.5]}),
        ("g\n9007199254740993\n9007199254740992\n", {"g": ["9007199254740993", "9007199254740992"]}),
        ("state,x\nNY,1\nCA,2\nSD,3\n", {"state": ["NY", "CA", "SD"], "x": [1, 2, 3]}),
    ],
)
def test_layouts_that_resemble_each_other(saved, text, expected):
    assert read_data(saved(text)).to_dict("list") == expected


@pytest.mark.parametrize("word", ["refused", "1_0", "#DIV/0!", "-", "2020-01-31", "inf"])
def test_a_stray_word_is_an_error_with_its_line_only_where_it_is_used(saved, word):
    frame = read_data(saved(f"Title\n\nx;y\n1,5;1\n\n{word};2\n2,5;3\n")).sort_values("y", ascending=False)
    assert numeric_values("y", frame["y"]).tolist() == [3, 2, 1]
    with pytest.raises(DataError, match="'x'.*line 6 of data.csv"):
        numeric_values("x", frame.reset_index(drop=True)["x"])


@pytest.mark.parametrize("text", ["x;y\n1.250;1\n3;2\n", 'x,y\n"1,250",1\n3,2\n', 'x,y\n"1,250",1\n3.5,2\n'])
def test_a_mark_that_may_mean_thousands_is_not_guessed(saved, text):
    with pytest.raises(DataError, match="line 2.*`decimal`"):
        numeric_values("x", read_data(saved(text))["x"])


def test_decimal_settles_the_mark(saved):
    path = saved("x;y\n1.250;1\n3;2\n")
    assert [read_data(path, decimal=mark)["x"][0] for mark in ".,"] == [1.25, 1250]


def test_declared_codes_match_however_they_are_spelled(saved):
    frame = read_data(saved("x;y\n-99,0;-99\nrefused;1\n2,5;2\n"), na_values={"x": [-99, "refused"]})
    np.testing.assert_array_equal(frame.to_numpy(), [[np.nan, -99], [np.nan, 1], [2.5, 2]])


@pytest.mark.parametrize("footer", ["Total,,3.625,1202\n", "\nSource: our own survey\n"])
def test_totals_and_notes_are_left_out_aloud(saved, footer):
    with pytest.warns(DataWarning, match="totals or notes"):
        pd.testing.assert_frame_equal(read_data(saved(CLEAN + footer)), FRAME)


def test_a_short_row_is_reported(saved):
    with pytest.warns(DataWarning, match="line 3"):
        assert read_data(saved("x,y,z\n1,2,3\n4,5\n"))["z"].isna().tolist() == [False, True]


def test_a_duplicated_name_is_kept_and_refused_when_used(saved):
    frame = read_data(saved("x,x,y\n1,2,3\n"))
    assert select_columns(frame, ["y"])["y"].tolist() == [3]
    with pytest.raises(DataError, match="'x' is duplicated"):
        select_columns(frame, ["x"])


def test_header_line_overrides_the_search(saved):
    assert list(read_data(saved("a,b\nx,y\n1,2\n"), header_line=2)) == ["x", "y"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("x,y\n", {}, "no rows"),
        ("1.5,2\n3.5,4\n", {}, "no row of column names"),
        ("1.5 * 2\n3.5 4 1\n2.5 3 1\n", {}, "no row of column names.*`names`"),
        ("1,2,3,m\n3,4,1,f\n2,2,2,m\n", {}, "no row of column names"),
        ("3,refused,1\n3,4,1\n2,2,2\n", {}, "no row of column names"),
        ("yes,no\nno,no\nyes,yes\n", {}, "no row of column names"),
        ("1 2 3\n4 5 6\n", {"names": ["x", "y"]}, "2 names, but line 1 .* 3 cells"),
        ("1,2\n4,5\n", {"names": ["x", "y", "z"]}, "3 names, but line 1 .* 2 cells"),
        ("y,x\n1,2\n4,5\n", {"names": ["x", "y"]}, "seems to hold column names"),
        (CLEAN, {"names": "x y"}, "list of column names"),
        (CLEAN, {"columns": ["x1", "x1"]}, "x1 more than once"),
        ("x,y\n1,2\n3,4,5\n6,7\n", {}, "Line 3 .* 3 cells"),
        ('x,y\n1,2\n3,"4\n5,6\n', {}, "Line 3 .* quotation mark"),
        ('{"x": [1, 2]}', {}, "Save it as CSV"),
        (b"x,y\n1,2\0\0\n", {}, "NUL byte in line 2"),
        (CLEAN.encode() + b"4,Z\xfc,1,2\n5,\xc3\xa9t\xc3\xa9,1,2", {}, "Line 5 .* though the rest is"),
        (FORMS["gzip"][:30], {}, "damaged"),
        (CLEAN, {"sheet": 1}, "`sheet` does not apply"),
        (CLEAN, {"encoding": "klingon"}, "no text encoding"),
        (CLEAN, {"encoding": "ascii"}, "Line 1 .* not valid ascii"),
        (CLEAN, {"separator": ";;"}, "one character"),
        (CLEAN, {"header_line": 9}, "nothing in line 9"),
        (CLEAN, {"na_values": {"x2": 9}}, "Did you mean 'x1'"),
    ],
)
def test_bad_files_and_options_name_the_cause(saved, content, options, message):
    with pytest.raises(DataError, match=message):
        read_data(saved(content), **options)


def test_a_wrong_path_offers_the_nearest(saved):
    with pytest.raises(DataError, match="Did you mean 'data.csv'"):
        read_data(saved(CLEAN).with_name("dta.csv"))


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_model_file_in_any_encoding(saved, codec):
    assert read_model(saved("größe =~ a + b\r\nc ~ größe\r\n".encode(codec))) == "größe =~ a + b\nc ~ größe\n"


def test_a_model_file_has_a_limit(saved):
    with pytest.raises(DataError, match="1 MB"):
        read_model(saved("#" * 1_000_001))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("   1.500   *\n  12.250   4\n", {}),
        ("1.5,*\r\n12.25,4\r\n", {}),
        ("1,5;*\n12,25;4\n", {}),
        ("x\ty\n1.5\t*\n12.25\t4\n", {}),
        ("Title\na,b\n1.5,*\n12.25,4\n", {"header_line": 2}),
    ],
)
def test_names_for_a_file_without_a_header(saved, text, options):
    frame = read_data(saved(text), names=["x", "y"], na_values="*", **options)
    pd.testing.assert_frame_equal(frame, pd.DataFrame({"x": [1.5, 12.25], "y": [np.nan, 4]}))


def test_a_row_of_descriptions_is_left_out_but_a_refusal_is_not(saved):
    rows = "1,2\n3,4\n5,6\n"
    with pytest.warns(DataWarning, match="Line 2 .* describe the columns"):
        assert read_data(saved("x,y\nHow tall?,How old?\n" + rows))["x"].tolist() == [1, 3, 5]
    assert len(read_data(saved("x,y\nrefused,refused\n" + rows))) == 4


@pytest.mark.parametrize("notes", [['"so', "a", 'tall 6"', "b"], ['"', '"', "a", "b"], ["a", '"so', "b", "c"]])
@pytest.mark.parametrize("form", ["{x}\t{note}", "{note},{x}", "{x};{note};{x}"])
def test_stray_quotation_marks_swallow_no_rows(saved, notes, form):
    lines = [form.replace("{x}", "x", 1).format(x="y", note="note")]
    path = saved("\n".join(lines + [form.format(x=x, note=note) for x, note in enumerate(notes)]))
    with pytest.warns(DataWarning, match="quotation mark"):
        assert read_data(path)[["x", "note"]].to_dict("list") == {"x": [0, 1, 2, 3], "note": notes}


def test_a_case_that_is_called_total_is_kept(saved):
    with pytest.warns(DataWarning, match="'Total' in line 5 .* was kept"):
        assert read_data(saved("brand,x,y\nShell,2,4\nBP,5,3\nEsso,4,5\nTotal,3,4\n"))["x"].tolist() == [2, 5, 4, 3]
    with pytest.warns(DataWarning, match="totals or notes"):
        assert len(read_data(saved("brand,x,y\nShell,2,4\nBP,5,3\nEsso,4,5\nMean,3.67,4\n"))) == 3


def test_other_columns_settle_a_mark_only_aloud_and_only_if_they_are_read(saved):
    path = saved("income;x;y\n52.300;1,5;2,25\n41.750;2,5;0,5\n")
    with pytest.warns(DataWarning, match="income do not tell decimals from thousands"):
        assert read_data(path)["income"].tolist() == [52_300, 41_750]
    with pytest.raises(DataError, match="line 2.*`decimal`"):
        numeric_values("income", read_data(path, columns=["income"])["income"])
    with pytest.raises(DataError, match="`decimal`"):
        numeric_values("x", read_data(saved("x;y;ticked\n1.250;2.125;2,5\n3.125;1.375;1,4\n"))["x"])
    with pytest.warns(DataWarning, match="though other columns have ','"):
        read_data(saved("income\tx\n52.300\t1,5\n41.750\t2,5\n"), columns=["income"])


def test_damaged_bytes_matter_only_in_a_column_that_is_read(saved):
    path = saved("x,größe,note\n1,2,ok\n".encode() + b"3,4,caf\xe9\n")
    assert read_data(path, columns=["größe"])["größe"].tolist() == [2, 4]
    with pytest.raises(DataError, match="Line 3 .* not UTF-8"):
        read_data(path, columns=["note"])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[FORMS["gzip"]], daemon=True).start()
    pd.testing.assert_frame_equal(read_data(tmp_path / "pipe"), FRAME)


MEASURED = ["0,375", "-1,250", "0,143", "41,62", "0,857", "-0,500"]
DOUBTFUL = ["5,053", "4,952", "3,333", "7,750", "6,125", "2,004"]
INCOMES = ["42.484", "77.408", "9.325", "56.395", "13.862", "11.491"]


def table(path, separator, **columns):
    pd.DataFrame(columns).to_csv(path / "a.csv", sep=separator, index=False)
    return path / "a.csv"


@pytest.mark.parametrize("separator", "\t|, ")
def test_one_column_of_measurements_shows_the_mark_of_a_file(tmp_path, separator):
    path = table(tmp_path, separator, z=MEASURED, a=DOUBTFUL, b=DOUBTFUL, c=DOUBTFUL)
    with pytest.warns(DataWarning, match="a, b and c do not tell decimals from thousands"):
        assert read_data(path)["c"][0] == 5.053


@pytest.mark.parametrize("separator", ", ")
def test_decimal_commas_between_commas_or_spaces_put_a_point_in_doubt(tmp_path, separator):
    path = table(tmp_path, separator, income=INCOMES, y=MEASURED, z=MEASURED)
    with pytest.warns(DataWarning, match="income do not tell decimals from thousands"):
        assert read_data(path)["income"][0] == 42484
    with pytest.raises(DataError, match="line 2.*`decimal`"):
        numeric_values("income", read_data(path, columns=["income", "y"])["income"])
    with pytest.warns(DataWarning, match="income had '.' read as the decimal mark, though other columns have ','"):
        assert read_data(path, columns=["income"])["income"][0] == 42.484


@pytest.mark.filterwarnings("error")
def test_lists_of_answers_are_no_measurements(tmp_path):
    answers = ["1,2", "2,5", "1,3", "3,4", "4,5", "2,3"]
    assert read_data(table(tmp_path, ",", x=INCOMES, a=answers, b=answers))["x"][0] == 42.484


@pytest.mark.parametrize(("separator", "mark", "others"), [("\t", ".", []), (";", ",", ["365", "2,110"] * 3)])
def test_a_mark_that_nothing_bears_out_is_announced(tmp_path, separator, mark, others):
    incomes = [cell.replace(".", mark) for cell in INCOMES]
    with pytest.warns(DataWarning, match="x had .* read as the decimal mark, though no cell shows that it is"):
        read_data(table(tmp_path, separator, x=incomes, y=others or range(6)), columns=["x"])


def test_codes_that_differ_only_far_down_a_sorted_file_stay_apart(tmp_path):
    codes = np.repeat(["1.1", "1.2", "1.10"], 20_000)
    assert read_data(table(tmp_path, ",", g=codes, x=range(len(codes))))["g"].tolist() == codes.tolist()


@pytest.mark.parametrize("separator", " \t")
def test_r_escapes_quotation_marks_in_a_comment_of_several_lines(saved, separator):
    rows = [['"x"', '"note"', '"y"'], ["1", '"my \\"boss\\"\nis fine"', "2"], ["3", '"ok"', "4"], ["5", '"ok"', "7"]]
    frame = read_data(saved("\n".join(map(separator.join, rows))))
    assert frame["y"].tolist() == [2, 4, 7] and frame["note"][0] == 'my "boss"\nis fine'


def test_a_last_respondent_who_says_average_is_kept(saved):
    with pytest.warns(DataWarning, match="'Average' .* was kept"):
        assert len(read_data(saved("note,x,y\nGood,2,4\nPoor,3,5\nGood,5,2\nAverage,3,4\n"))) == 4
