"""The command line: `semsyntax demo`, `check`, `fit` and `format`."""

import argparse
import io
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NoReturn

import semsyntax as ss
from semsyntax import datasets
from semsyntax.compiler.settings import Settings
from semsyntax.data.files import DataFile, file_identity, read_model, write_atomically
from semsyntax.errors import IdentificationError, SemsyntaxError, SemsyntaxWarning
from semsyntax.ir.options import MODEL_OPTIONS, ModelOptions
from semsyntax.results.export.documents import fit_document, plain, report_document
from semsyntax.syntax import format_model

_SUCCESS, _FAILURE, _BAD_INPUT, _BUG, _INTERRUPTED, _PIPE_CLOSED = 0, 1, 2, 70, 130, 141
_DEMO = "visual  =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nspeed   =~ x7 + x8 + x9\n"
_SUMMARY_PARTS = ("standardized", "fit_measures", "rsquare")
_READER_FLAGS: dict[str, dict[str, Any]] = {
    "encoding": {"metavar": "NAME", "help": "such as cp1252"},
    "separator": {"metavar": "CHARACTER", "help": "one character, or tab"},
    "decimal": {"metavar": "MARK", "help": "a point or a comma"},
    "header_line": {"metavar": "N", "type": int, "help": "the line of the column names, from 1"},
    "sheet": {"metavar": "NAME", "help": "an Excel sheet or an .rda file's data frame, by name or from 1"},
}


@dataclass
class _Outcome:
    status: int
    text: str = ""
    document: dict[str, Any] = field(default_factory=dict)


class _UsageError(SemsyntaxError):
    """The arguments are not a command."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _UsageError(f"{message}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        outcome, warned = _run_reporting_warnings(arguments)
        if "--json" in arguments and outcome.document:
            print(json.dumps(plain({**outcome.document, "warnings": warned}), indent=2, allow_nan=False))
        elif outcome.text:
            print(outcome.text.rstrip("\n"))
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except OSError as error:
        # Python flushes stdout again as it exits, which would fail aloud.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return _PIPE_CLOSED
        return _failed(_BAD_INPUT, error, f"Cannot write the output: {error.strerror}.").status
    return outcome.status


def _run_reporting_warnings(arguments: list[str]) -> tuple[_Outcome, list[dict[str, str]]]:
    warned: list[dict[str, str]] = []

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if (warning := {"type": category.__name__, "message": str(message)}) not in warned:
            warned.append(warning)
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", SemsyntaxWarning)
        warnings.showwarning = show
        return _run(arguments), warned


def _run(arguments: list[str]) -> _Outcome:
    try:
        given = _parser().parse_args(_with_codes_attached(arguments))
        return given.run(given)
    except SystemExit:  # --help and --version
        return _Outcome(_SUCCESS)
    except IdentificationError as error:
        outcome = _failed(_FAILURE, error, str(error))
        outcome.document["report"] = error.report and report_document(error.report)
        return outcome
    except SemsyntaxError as error:
        return _failed(_BAD_INPUT, error, str(error))
    except BrokenPipeError:
        raise
    except OSError as error:
        return _failed(_BAD_INPUT, error, f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except MemoryError as error:
        return _failed(_BAD_INPUT, error, "The model or the data are too large for this machine's memory.")
    except Exception as error:
        # Python's own status would be 1, which a script would take for a verdict on the model.
        return _failed(_BUG, error, f"A fault in semsyntax, {error!r}. The same call from Python gives its traceback.")


def _failed(status: int, error: BaseException, message: str) -> _Outcome:
    print(f"error: {message}", file=sys.stderr)
    place = {name: getattr(error, name, None) for name in ("line", "column")}
    return _Outcome(status, document={"error": {"type": type(error).__name__.lstrip("_"), "message": message, **place}})


def _demo(given: argparse.Namespace) -> _Outcome:
    report = ss.check(_DEMO, preset="cfa")
    fit = ss.cfa(_DEMO, datasets.holzinger_swineford())
    summary = fit.summary(standardized=True, fit_measures=True)
    text = f"Nine ability tests of 301 pupils (Holzinger and Swineford, 1939)\n\n{_DEMO}\n{report}\n\n{summary}"
    document = {"model": _DEMO, "report": report_document(report), **fit_document(fit, standardized=True)}
    return _Outcome(_SUCCESS if fit.converged else _FAILURE, text, document)


def _check(given: argparse.Namespace) -> _Outcome:
    report = ss.check(read_model(given.model, encoding=given.model_encoding), **_keywords(given))
    status = _SUCCESS if report.identified else _FAILURE
    return _Outcome(status, document=report_document(report)) if given.json else _Outcome(status, str(report))


def _fit(given: argparse.Namespace) -> _Outcome:
    if given.report:
        _check_report_path(given.report, [given.model, given.data])
    model = ss.parse(read_model(given.model, encoding=given.model_encoding))
    reading = {name: getattr(given, name) for name in _READER_FLAGS}
    fit = ss.fit(model, DataFile(given.data, **reading), na_values=_na_values(given.na_values), **_keywords(given))
    if given.report:
        fit.save_report(given.report)
    status = _SUCCESS if fit.converged else _FAILURE
    if given.json:
        return _Outcome(status, document=fit_document(fit, given.standardized))
    return _Outcome(status, str(fit.summary(**{part: getattr(given, part) for part in _SUMMARY_PARTS})))


def _check_report_path(path: str, inputs: list[str]) -> None:
    """Before the fit, which may be long."""
    path = os.path.expanduser(path)
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise _UsageError(f"--report needs the name of a file in a folder that exists, not {path}.")
    if path.lower().endswith((".pdf", ".docx", ".tex", ".png")):
        raise _UsageError(f"--report writes HTML, so {path} should end in .html.")
    if (identity := file_identity(path)) and identity in map(file_identity, inputs):
        raise _UsageError(f"--report would overwrite the input {path}.")


def _format(given: argparse.Namespace) -> _Outcome:
    text = read_model(given.model, encoding=given.model_encoding)
    formatted = format_model(text).rstrip("\n") + "\n"
    document = {"model": formatted, "changed": formatted != text}
    if given.check and formatted != text:
        return _Outcome(_FAILURE, f"{given.model} is not formatted.", document)
    if given.write and formatted != text:
        write_atomically(given.model, formatted)
    if not (given.check or given.write or sys.stdout.isatty()) and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Redirected, it is a model file: its names must not be escaped.
    return _Outcome(_SUCCESS, "" if given.check or given.write else formatted, document)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="semsyntax",
        description="Check and fit structural equation models written in lavaan's syntax.",
        epilog="Exit status: 0 success; 1 not identified, not converged or not formatted; 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"semsyntax {ss.__version__}")
    parser.add_argument("--json", action="store_true", help="print one JSON object, for programs")
    commands = parser.add_subparsers(required=True, metavar="{demo,check,fit,format}")

    def command(name: str, run: Any, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False
        )
        added.set_defaults(run=run)
        added.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object")
        if name != "demo":
            added.add_argument("model", metavar="MODEL", help="a file with the model's text")
            added.add_argument("--model-encoding", metavar="NAME", help="of MODEL, if it is guessed wrongly")
        return added

    command("demo", _demo, "check and fit the Holzinger-Swineford model on bundled data")
    check = command("check", _check, "tell whether a model is identified, without data")
    _add_options(check, "model options", ModelOptions).add_argument(
        "--groups", dest="option:groups", type=int, metavar="N"
    )
    _add_fit_arguments(command("fit", _fit, "fit a model to a data file"))
    mode = command("format", _format, "print a model in canonical form").add_mutually_exclusive_group()
    mode.add_argument("--write", action="store_true", help="replace the file instead")
    mode.add_argument("--check", action="store_true", help="only tell, by the exit status, whether it is canonical")
    return parser


def _add_fit_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help="a text, Excel, SPSS, Stata, SAS, R, Parquet or Feather file")
    output = parser.add_argument_group("output")
    output.add_argument("--standardized", action="store_true", help="add the standardized solution")
    output.add_argument("--fit-measures", action=argparse.BooleanOptionalAction, default=True, help="such as CFI")
    output.add_argument("--rsquare", action="store_true", help="add each outcome's R-square")
    output.add_argument("--report", metavar="FILE", help="also write one self-contained HTML page")
    reading = parser.add_argument_group("reading DATA (detected unless given)")
    reading.add_argument("--na-values", action="append", metavar="[COLUMN=]A,B", help="codes for missing values")
    reading.add_argument(
        "--names", dest="option:names", type=_names, metavar="A,B", help="of all columns, if there is no header"
    )
    for name, flag in _READER_FLAGS.items():
        reading.add_argument(f"--{name.replace('_', '-')}", **flag)
    _add_options(parser, "model options", ModelOptions)
    _add_options(parser, "estimation options", Settings)


def _add_options(parser: argparse.ArgumentParser, title: str, options: Any) -> Any:
    """A flag for each field of the dataclass `options`, shaped by its type. The library checks the values."""
    group = parser.add_argument_group(f"{title} (as the keywords in Python)")
    for option in fields(options):
        kind = str(option.type)
        if option.name.startswith("sample_") or option.name in ("na_values", "names"):
            continue
        if options is Settings and option.name in MODEL_OPTIONS:
            continue
        flag: dict[str, Any] = {"metavar": "NAME"}
        if "Mapping" in kind:
            flag = {"action": "append", "type": _typed_pair if "Any" in kind else _pair, "metavar": "NAME=VALUE"}
        elif "Sequence" in kind:
            flag = {"action": "extend", "type": _split, "metavar": "A,B"}
            flag |= {"nargs": "?", "const": [True]} if "bool" in kind else {}
        elif "bool" in kind:
            flag = {"action": argparse.BooleanOptionalAction}
        elif "float" in kind or "int" in kind:
            flag = {"type": float if "float" in kind else int, "metavar": "N"}
        note = f"default: {option.default}" if isinstance(option.default, str | int | float) else None
        group.add_argument(f"--{option.name.replace('_', '-')}", dest=f"option:{option.name}", help=note, **flag)
    return group


def _keywords(given: argparse.Namespace) -> dict[str, Any]:
    """The options that were given; the rest keep the library's defaults."""
    keywords = {}
    for key, value in vars(given).items():
        if key.startswith("option:") and value is not None:
            if isinstance(value, list) and value and isinstance(value[0], tuple):
                value = value[0][1] if len(value) == 1 and not value[0][0] else dict(value)
            keywords[key.removeprefix("option:")] = True if value == [True] else value
    return keywords


def _split(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _names(text: str) -> list[str]:
    """Between commas, or else between blanks, as Mplus lists them."""
    return _split(text) if "," in text else text.split()


def _pair(text: str) -> tuple[str, str]:
    """NAME=VALUE, where the name may be `f =~ x` and the value `gdp(a=3)`. A bare value has an empty name."""
    pair = re.fullmatch(r"([^(]*)=(?!~)(.*)", text)
    return (pair[1].strip(), pair[2].strip()) if pair else ("", text)


def _typed_pair(text: str) -> tuple[str, Any]:
    name, value = _pair(text)
    try:
        return name, json.loads(value.lower())
    except ValueError:
        return name, value


def _na_values(entries: list[str] | None) -> list[str] | dict[str, list[str]] | None:
    codes: dict[str, list[str]] = {}
    for column, listed in map(_pair, entries or []):
        codes.setdefault(column, []).extend(_split(listed))
    if "" in codes and len(codes) > 1:
        raise _UsageError("Give --na-values either for all columns or by column, not both.")
    return codes.get("") or codes or None


def _with_codes_attached(arguments: list[str]) -> list[str]:
    """argparse takes a list such as -99,-98 for a flag, unless it is attached with `=`."""
    joined: list[str] = []
    for argument in arguments:
        if joined[-1:] == ["--na-values"] and not argument.startswith("--"):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


if __name__ == "__main__":
    sys.exit(main())
