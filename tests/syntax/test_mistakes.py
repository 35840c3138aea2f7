import pickle

import pytest

from semsyntax.errors import ModelSyntaxError
from semsyntax.syntax import limits, parse


def error_of(text):
    with pytest.raises(ModelSyntaxError) as caught:
        parse(text)
    return caught.value


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("f ~= x1 + x2", 3, "Did you mean '=~'?"),
        ("f = x1 + x2", 3, "Did you mean '=~'"),
        ("ab = a*b", 4, "Did you mean ':='"),
        ("f =~~ x1", 3, "'=~~' is not an operator"),
        ("f -> x1", 3, "'->' is not an operator"),
        ("f <- x1 + x2", 3, "'<-' is not an operator"),
        ("f BY x1 x2", 3, "Write '=~'"),
        ("f =~ x1 + + x2", 11, "doubled"),
        ("f =~ x1 ++ a*x2", 10, "doubled"),
        ("f =~ x1 +", 9, "trailing"),
        ("f =~ x1 +\ng =~ x2", 9, "trailing"),
        ("f =~ x1 +\ngroup: b", 9, "trailing"),
        ("f =~ + x1", 6, "before '+'"),
        ("f =~ x1 x2", 9, "missing '+'"),
        ("f =~ x1, x2", 8, "Replace ','"),
        ("f =~ x1-x5", 8, "not a range"),
        ("f =~ x1 + ... + x5", 11, "Write out each name"),
        ("my factor =~ x1", 4, "`my factor`"),
        ("f =~ 1st", 6, "`1st`"),
        ("f =~ 0.5 x", 10, "'*' missing"),
        ("f =~ x1 g =~ x2", 9, "second statement"),
        ("y ~ x ~ z", 7, "second operator"),
        ("f =~ x1@1", 8, "'1*x1'"),
        ("f =~", 3, "after '=~'"),
        ("=~ x", 1, "before '=~'"),
        ("x1", 1, "no operator"),
        ("model.lav", 1, "file"),
        ("f =~ start(1*x1\ng =~ x2", 11, "never closed"),
        ("f =~ a)*x1", 7, "closes no bracket"),
        ("f =~ `x1", 6, "backtick is never closed"),
        ("f =~ x\x00", 7, "U+0000"),
        ("y ~ 2", 5, "'2*1'"),
        ("f =~ 1", 6, "found the number"),
        ("NA =~ x1", 1, "`NA`"),
        ("y ~ 'x'", 5, "quotes"),
        ("y ~ a*(x + z)", 13, "'a*x1 + a*x2'"),
        ("y ~ x^2", 6, "belong in the data"),
        ("y ~ a:b:c", 8, "two variables"),
        ("a*y ~ x", 1, "left side"),
        ("f =~ efa('a')*x", 6, "left side"),
        ("f =~ strat(1)*x", 6, "Did you mean 'start'?"),
        ("f =~ -a*x", 7, "'a' is a name"),
        ("f =~ c()*x", 6, "empty"),
        ("f =~ c(start(1), a)*x", 8, "inside another modifier"),
        ("f =~ prior('normal(0')*x", 12, "not a distribution"),
        ("f =~ (1/0)*x", 6, "not a finite number"),
        ("f =~ 1e999*x", 6, "not a finite number"),
        ("f =~ 9^9^9^9*x", 8, "not a finite number"),
        ("a == 9^9^9^9", 8, "not a finite number"),
        ("a := sqr(b)", 6, "Did you mean 'sqrt'?"),
        ("a := __import__('os')", 6, "no function"),
        ("a := log(b, 2)", 6, "one argument, not 2"),
        ("a := mean(b, c)", 6, "mean(c(a, b))"),
        ("a + b := 1", 3, "'=='"),
        ("level: 1 y ~ x", 1, "line of its own"),
        ("@gruop school", 1, "Did you mean '@group'?"),
        ("@group.equal loadings", 1, "Did you mean '@equal'?"),
        ("margin x1: ordinal", 1, "starts with '@'"),
        ("@group s: a b", 11, "comma"),
        ("@equal loading", 8, "Did you mean 'loadings'?"),
        ("@margin x1: ordnal", 13, "Did you mean 'ordinal'?"),
        ("@margin x1 ordinal", 12, "@margin x1, x2: ordinal"),
        ("@family slsh(2)", 9, "Did you mean 'slash'?"),
        ("@prior a: t(`x y`)", 13, "not the name of a distribution"),
        ("@prior v: gamma(1, 1)[std]", 22, "Did you mean 'sd'?"),
        ("@family t(4)[sd]", 9, "Only a prior"),
        ("", 1, "empty"),
        ("# nothing\n;", 1, "empty"),
    ],
)
def test_a_mistake_is_placed_and_explained(text, column, words):
    error = error_of(text)
    assert (error.line, error.column) == (1, column)
    assert words in str(error)


def test_all_errors_come_at_once_and_the_error_pickles():
    error = pickle.loads(pickle.dumps(error_of("f ~= x1 + + x2 x3\ng =~ x4\nh =~ strat(1)*x5 + lable(a)*x6\n@equl a")))
    places = [(fault.span.line, fault.span.column) for fault in error.diagnostics]
    assert places == [(1, 3), (1, 11), (1, 16), (3, 6), (3, 20), (4, 1)]


@pytest.mark.parametrize(
    ("text", "shown", "carets"),
    [
        ("a ~ b\r\tf ~= x\ry ~ z", "    f ~= x", "      ^^"),
        ("\ufeff因子 ~= x", "因子 ~= x", "     ^^"),
        ("e\u0301 ~= x", "e\u0301 ~= x", "  ^^"),
        ("f ~= x # \x1b[2J", "f ~= x # \ufffd[2J", "  ^^"),
    ],
)
def test_carets_line_up_in_a_terminal(text, shown, carets):
    assert [line[4:] for line in str(error_of(text)).split("\n")[1:3]] == [shown, carets]


def test_a_long_line_is_cut_around_the_error():
    _, line, carets, _ = str(error_of("f =~ " + "x + " * 500 + "$" + " + x" * 500)).split("\n")
    assert len(line) < 125
    assert line.index("$") == carets.index("^")


def test_a_flood_of_errors_is_cut_short():
    message = str(error_of("f ~= x\n" * 500))
    assert message.count("Did you mean") == limits.MAX_ERRORS_SHOWN
    assert message.endswith("at least 75 more.")


def names(count):
    return " + ".join(f"x{i}" for i in range(count))


PAST_A_LIMIT = {
    "characters": "y ~ x #" + " " * limits.MAX_CHARACTERS,
    "tokens": "\n" * (limits.MAX_TOKENS + 1),
    "statement": "a := b" + " + b" * (limits.MAX_STATEMENT_TOKENS // 2),
    "modifiers": "y ~ " + "1*" * 51 + "x",
    "variables": f"f =~ {names(limits.MAX_VARIABLES)}",
    "parameters": f"{names(501)} ~~ {names(500)}",
    "entries": "y ~ rep(rep(1, 1000), 1000)*x",
    "brackets": "a := " + "(" * 3000 + "b" + ")" * 3000,
    "signs": "a := " + "-" * 3000 + "b",
    "powers": "y ~ " + "1^" * 3000 + "1*x",
    "quotients": "a == " + "b/" * 3000 + "b",
    "priors": "y ~ prior('" + "t(" * 3000 + ")" * 3000 + "')*x",
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_limits_are_stated_in_a_short_refusal(name):
    message = str(error_of(PAST_A_LIMIT[name]))
    assert "limit of" in message
    assert len(message) < 600
