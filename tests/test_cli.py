import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import semsyntax as ss
from semsyntax.cli import main

MODEL = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nspeed =~ x7 + x8 + x9\n"
CHISQ = 85.306  # lavaan 0.6.14


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.txt").write_text(MODEL)
    Path("weak.txt").write_text("f =~ x1 + x2\n")
    Path("broken.txt").write_text("f =~ x1 + x2\ng =~ x3 + * x4\n")
    ss.datasets.holzinger_swineford().to_csv("data.csv", index=False)


@pytest.fixture
def run_json(capsys):
    def run(*arguments):
        status = main([*arguments, "--json"])
        return status, json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return run


def python(*arguments, stdout=subprocess.PIPE, **environment):
    environment = {**os.environ, "PYTHONPATH": str(Path(ss.__file__).parents[1]), **environment}
    return subprocess.run([sys.executable, *arguments], stdout=stdout, stderr=subprocess.PIPE, env=environment)


def test_the_demo_runs_on_an_ascii_terminal_without_numba():
    code = "import sys; from semsyntax.cli import main; sys.exit(main(['demo']) or 'numba' in sys.modules)"
    done = python("-c", code, PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, b"")
    assert str(CHISQ).encode() in done.stdout


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = python("-m", "semsyntax.cli", "format", "model.txt", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"semsyntax {ss.__version__}\n"


def test_check_gives_its_verdict_as_the_status():
    assert main(["check", "model.txt", "--help"]) == main(["check", "model.txt"]) == 0
    assert main(["check", "weak.txt"]) == 1


def test_check_as_json(run_json):
    status, report = run_json("check", "weak.txt")
    assert (status, report["identified"], report["deficiency"]) == (1, False, 1)
    assert not all(row["identified"] for row in report["parameters"])
    assert report["rules"][0]["verdict"] == "not identified"
    assert all(ss.check(repair["model"]).identified for repair in report["suggestions"])
    assert run_json("check", "weak.txt", "--groups", "2")[1]["deficiency"] == 2


def test_fit_as_strict_json(run_json):
    status, fit = run_json("fit", "model.txt", "data.csv", "--standardized")
    assert (status, fit["converged"], fit["warnings"]) == (0, True, [])
    assert fit["measures"]["chisq"] == pytest.approx(CHISQ, abs=1e-3)
    marker = fit["estimates"][0]
    assert (marker["est"], marker["z"], marker["std_all"]) == (1, None, pytest.approx(0.772, abs=1e-3))


def test_flags_are_the_keywords(run_json):
    flags = ["--group", "school", "--group-equal", "loadings,intercepts", "--group-partial", "x3 ~ 1", "--orthogonal"]
    options = {"group": "school", "group_equal": ["loadings", "intercepts"], "group_partial": ["x3 ~ 1"]}
    expected = ss.fit(MODEL, "data.csv", orthogonal=True, **options).measures()["chisq"]
    assert run_json("fit", "model.txt", "data.csv", *flags)[1]["measures"]["chisq"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "flags", [["--ordered"], ["--ordered", "x1,x2"], ["--margins", "x1=ordinal"], ["--margins", "ordinal"]]
)
def test_flags_of_several_shapes(flags, monkeypatch):
    seen = []
    monkeypatch.setattr(ss, "check", lambda model, check=ss.check, **options: seen.append(options) or check(model))
    assert main(["check", "model.txt", *flags]) == 0
    expected = {"--ordered": True, "x1,x2": ["x1", "x2"], "x1=ordinal": {"x1": "ordinal"}, "ordinal": "ordinal"}
    assert seen == [{flags[0][2:]: expected[flags[-1]]}]


@pytest.mark.parametrize("codes", ["-99,-98", "x1=-99"])
def test_an_undeclared_code_warns_until_it_is_declared(capsys, codes):
    data = ss.datasets.holzinger_swineford()
    data.loc[0, "x1"] = -99
    data.to_csv("data.csv", sep=";", decimal=",", encoding="utf-16")
    main(["fit", "model.txt", "data.csv"])
    assert capsys.readouterr().err.startswith("warning: Some values look like codes")
    assert main(["fit", "model.txt", "data.csv", "--na-values", codes]) == 0
    assert "codes" not in capsys.readouterr().err


def test_fit_refuses_an_unidentified_model(run_json):
    status, result = run_json("fit", "weak.txt", "data.csv")
    assert (status, result["error"]["type"], result["report"]["deficiency"]) == (1, "IdentificationError", 1)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("fit model.txt", "DATA"),
        ("fit model.txt absent.csv", "does not exist"),
        ("fit model.txt .", "Cannot read"),
        ("fit data.csv model.txt", "line 1"),
        ("fit model.txt data.csv --missing pairs", "pairs"),
        ("fit model.txt data.csv --report data.csv", "overwrite"),
        ("fit model.txt data.csv --report absent/out.html", "folder"),
        ("fit model.txt data.csv --na-values 9 --na-values x1=8", "not both"),
        ("check model.txt --std-vl", "--std-vl"),
        ("format broken.txt --write", "line 2"),
    ],
)
def test_bad_input_is_status_2_with_its_cause(capsys, run_json, command, message):
    assert main(command.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err[:7]) == ("", "error: ")
    status, result = run_json(*command.split())
    assert status == 2
    assert message in err and message in result["error"]["message"]


def test_a_syntax_error_has_its_place_in_json(run_json):
    error = run_json("check", "broken.txt")[1]["error"]
    assert (error["type"], error["line"], error["column"]) == ("ModelSyntaxError", 2, 11)


@pytest.mark.parametrize(("raised", "status"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 70)])
def test_an_interruption_or_a_bug_is_no_verdict(monkeypatch, raised, status):
    def fail(*arguments, **options):
        raise raised

    monkeypatch.setattr(ss, "check", fail)
    assert main(["check", "model.txt"]) == status


def test_format_prints_checks_and_writes(capsys):
    path = Path("model.txt")
    path.write_bytes("größe=~x1+x2+x3 # three tests\r\n".encode("utf-16"))
    assert main(["format", "model.txt"]) == 0
    printed = capsys.readouterr().out
    assert "größe =~ x1 + x2 + x3" in printed and "# three tests" in printed
    assert [main(["format", "model.txt", flag]) for flag in ("--check", "--write", "--check")] == [1, 0, 0]
    assert path.read_text(encoding="utf-8") == printed


@pytest.mark.parametrize(
    ("data", "report"),
    [("~/data.csv", "data.csv"), ("data.csv", "~/data.csv"), ("hard", "data.csv"), ("data.csv", "soft")]
    + [("./data.csv/", "data.csv"), ("data.csv", "~/model.txt")],
)
def test_a_report_replaces_no_input_however_it_is_spelt(capsys, monkeypatch, data, report):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(Path.cwd()))
    Path("hard").hardlink_to("data.csv")
    Path("soft").symlink_to("data.csv")
    before = [Path(name).read_bytes() for name in ("model.txt", "data.csv")]
    assert main(["fit", "~/model.txt", data, "--report", report]) == 2
    assert "overwrite the input" in capsys.readouterr().err
    assert [Path(name).read_bytes() for name in ("model.txt", "data.csv")] == before


@pytest.mark.parametrize("between", [",", " "])
def test_names_for_a_file_without_a_header(run_json, holzinger, between):
    holzinger.to_csv("bare.dat", sep=" ", header=False, index=False, na_rep="*")
    status, fit = run_json("fit", "model.txt", "bare.dat", "--names", between.join(holzinger), "--separator", " ")
    assert (status, fit["measures"]["chisq"]) == (0, pytest.approx(CHISQ, abs=1e-3))
