"""Lines -> statements: decides which lines continue the one before."""

from dataclasses import dataclass

from lark import Token

from semsyntax.syntax.scanner import FORMULA_OPERATORS, RELATIONS, Line

_INFIX = {"PLUS", "MINUS", "STAR", "SLASH", "POWER", "QUESTION", "COLON", "COMMA", *RELATIONS}
_RULES = dict.fromkeys(RELATIONS, "constraint") | dict.fromkeys(FORMULA_OPERATORS, "formula")
_RULES["DEFINED_AS"] = "definition"


@dataclass(slots=True)
class Passage:
    """The tokens of one statement, and the grammar's rule for it: None while it has no operator."""

    tokens: list[Token]
    rule: str | None
    open_brackets: int = 0


def split_statements(lines: list[Line]) -> list[Passage]:
    passages: list[Passage] = []
    for line in lines:
        if not (tokens := line.tokens):
            continue
        rule = rule_for(tokens)
        if passages and _continues(passages[-1], tokens, rule):
            passage = passages[-1]
            # A `+` may both end a line and start the next, and a list of terms may start each line with one.
            last = passage.tokens[-1].type
            repeated = tokens[0].type == "PLUS" and (last == "PLUS" or last in FORMULA_OPERATORS)
            passage.tokens += tokens[repeated and len(tokens) > 1 :]
            passage.rule = passage.rule or (None if rule == "block" else rule)
        else:
            passage = Passage(list(tokens), rule)
            passages.append(passage)
        kinds = [token.type for token in tokens]
        passage.open_brackets += kinds.count("OPEN") - kinds.count("CLOSE")
    return passages


def rule_for(tokens: list[Token]) -> str | None:
    """The kind of statement that `tokens` would be, told by its first operator."""
    if tokens[0].startswith("@") and tokens[0].type not in ("NAME", "STRING"):
        return "annotation"
    for token in tokens:
        if token.type in _RULES:
            return _RULES[token.type]
        if token.type == "UNKNOWN" and token == "=":
            return "formula"
    return "block" if is_header(tokens) else None


def is_header(tokens: list[Token]) -> bool:
    return len(tokens) > 1 and tokens[1].type == "COLON" and tokens[0].lower() in ("group", "level")


def _continues(passage: Passage, tokens: list[Token], rule: str | None) -> bool:
    first, last = passage.tokens[0], passage.tokens[-1]
    if rule == "annotation" or passage.rule == "block":
        return False
    if rule == "block" and passage.rule == "annotation":
        return last.type == "COMMA" or last is first
    if rule == "block":
        is_interaction = len(tokens) > 2 and tokens[2].type == "NAME" and tokens[2].start_pos == tokens[1].end_pos
        return is_interaction and last.type in _INFIX
    if first.type == "AT_PARTIAL" and (last is first or "COMMA" in (last.type, tokens[0].type)):
        return True
    if rule and passage.rule:
        return False
    unfinished = last.type in _INFIX or passage.open_brackets > 0 or last.type.startswith("AT_")
    return unfinished or tokens[0].type in _INFIX
