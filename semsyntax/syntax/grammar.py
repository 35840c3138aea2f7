"""Loads the grammar file: the LALR tables, and the terminals that the scanner uses."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lark import Lark, Token, Transformer
from lark.lexer import Lexer

_STARTS = ["formula", "definition", "constraint", "block", "annotation", "distribution", "parameter"]
KEYWORDS = {"NA": "NA", "Inf": "INF"}


class _Scanned(Lexer):
    """Hands Lark the tokens of one statement, which the scanner has already cut."""

    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, tokens: list[Token]) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


def load_grammar(builder: Transformer) -> Lark:
    here = Path(__file__).resolve().parent
    installed = here / "semsyntax.lark"
    path = installed if installed.exists() else here.parents[1] / "grammar" / installed.name
    return Lark(path.read_text(encoding="utf-8"), parser="lalr", lexer=_Scanned, start=_STARTS, transformer=builder)


def token_pattern(grammar: Lark) -> re.Pattern[str]:
    """Matches the next token, whose type is the name of the group. What no terminal matches is UNKNOWN."""
    terminals = sorted(grammar.terminals, key=lambda terminal: -terminal.priority)
    groups = {t.name: t.pattern.to_regexp() for t in terminals if t.name not in KEYWORDS.values()}
    space = groups.pop("SPACE")
    groups |= {"UNKNOWN": r"@[\w.]*|\.+|[\s\S]", "END": r"\Z"}
    alternatives = "|".join(f"(?P<{name}>{pattern})" for name, pattern in groups.items())
    return re.compile(f"(?:{space})?(?:{alternatives})")
