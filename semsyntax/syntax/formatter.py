"""Tidies a model's text. Comments, line breaks and the way each term is written stay as they are."""

from lark import Token

from semsyntax.syntax.model import Model
from semsyntax.syntax.parser import parse, scan_lines
from semsyntax.syntax.printer import print_string
from semsyntax.syntax.statements import Passage, split_statements

_INDENT = "    "
_TIGHT = {"STAR", "SLASH", "POWER", "QUESTION"}
_ENDS_OPERAND = {"NAME", "NUMBER", "STRING", "NA", "INF", "CLOSE"}


def format_model(text: str | Model) -> str:
    """The same model with even spacing, one statement a line and pasted characters made plain."""
    model = parse(text)
    source = model.source or str(model)
    lines, guesses = scan_lines(source, "A model")
    guessed = {guess.span.start for guess in guesses if guess.span}
    passages = split_statements(lines)
    starts = {passage.tokens[0].start_pos for passage in passages}
    spaced = {start for passage in passages for start in _spaced(passage)}
    output: list[str] = []
    written = 0
    for line in lines:
        comment = line.comment.rstrip()
        if not line.tokens and not comment:
            continue
        if not line.tokens and line.number == written:
            output[-1] += f"  {comment}"
            continue
        if output and line.number > written + 1:
            output.append("")
        code = "".join(
            " " * (t.start_pos in spaced) + _spelling(t, source, t.start_pos in guessed) for t in line.tokens
        )
        indent = _INDENT if line.tokens and line.tokens[0].start_pos not in starts else ""
        output.append(indent + "  ".join(filter(None, [code.lstrip(), comment])))
        written = line.number
    return "\n".join(output) + "\n"


def _spelling(token: Token, source: str, guessed: bool) -> str:
    if not guessed:
        return source[token.start_pos : token.end_pos]
    return print_string(token.value) if token.type == "STRING" else token.value


def _spaced(passage: Passage) -> list[int | None]:
    """Where the tokens start that take a space before them."""
    tokens = passage.tokens
    has_labels = passage.rule == "block" or tokens[0].type == "AT_GROUP"
    starts = []
    for index, (before, token) in enumerate(zip(tokens, tokens[1:])):
        if token.type in ("COMMA", "COLON", "CLOSE", "SCALE") or before.type == "OPEN":
            space = False
        elif before.type == "COLON":
            space = passage.rule != "formula"
        elif has_labels:
            space = index == 0 or before.type == "COMMA" or before.end_pos != token.start_pos
        elif before.type in ("PLUS", "MINUS"):
            space = index > 0 and tokens[index - 1].type in _ENDS_OPERAND
        else:
            is_call = before.type == "NAME" and token.type == "OPEN"
            space = not (is_call or token.type in _TIGHT or before.type in _TIGHT)
        if space:
            starts.append(token.start_pos)
    return starts
