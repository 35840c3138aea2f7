"""Names that mean something to HTML, LaTeX, DOT, Markdown, matplotlib or a spreadsheet."""

from html.parser import HTMLParser

import semsyntax as ss

NAMES = ["<script>", "a_b%", "=1+1", "$x^$", 'q"\\N&lt;', "[*a*|b]"]
GROUPS = ["</td><img src=x>", "$\\bad{$"]
TAGS = {"html", "head", "meta", "title", "style", "body", "div", "h1", "h2", "h3", "p", "pre", "b"}
TAGS |= {"table", "tbody", "tr", "th", "td", "svg", "g", "path", "text"}


def hostile_model():
    return f"`{NAMES[0]}` =~ " + " + ".join(f"`{name}`" for name in NAMES[1:])


def hostile_fit(**options):
    data = ss.datasets.holzinger_swineford().rename(columns={f"x{k}": name for k, name in enumerate(NAMES[1:], 1)})
    data["school"] = data["school"].map(dict(zip(data["school"].unique(), GROUPS)))
    return ss.cfa(hostile_model(), data.set_axis([f"$^{k}^$" for k in data.index]), group="school", **options)


def visible_text(html):
    """Fails on any tag that the package does not write, and on any that is left open."""
    texts, opened = [], []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            assert tag in TAGS and not {"src", "href"} & set(dict(attributes))
            opened.extend([tag] * (tag != "meta"))

        def handle_endtag(self, tag):
            assert opened.pop() == tag

        def handle_data(self, data):
            texts.extend([data] * (opened[-1:] != ["style"]))

    Reader().feed(html)
    assert not opened
    return " ".join(texts)
