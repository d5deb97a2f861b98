"""Makes documents, and reads their text back with libraries that know nothing of how they were made."""

from datetime import date
from html.parser import HTMLParser
from pathlib import Path

import pypdfium2
from markdown_it import MarkdownIt

from rulebook.documents.methodology.composing import compose
from rulebook.documents.methodology.computed import Computed
from rulebook.semantics.compiler import compile_source
from rulebook.syntax.source import Source

FORMATS = ("html", "md", "pdf")
EVERYTHING = Path(__file__).with_name("everything.rules")
SCHEDULE = "schedule monthly { select on last weekday rebalance on last weekday }"


def program_of(rules, settings=None):
    """A fragment inside the least file that will hold it."""
    weights = "" if "weight " in rules else "weight by market_value"
    return compile_source(
        Source("small.rules", f'language 1 index X "Small" {{}} {SCHEDULE}\n{rules}\n{weights}'), None, settings
    )


def composed(program):
    """Without the parts that need the engine."""
    return compose(program, date(2024, 1, 1), Computed((), (), {}))


def plain(text):
    return "".join(run.text for run in text)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.ids, self.links, self._pieces, self._hidden = [], [], [], [], False
        self.feed(html)
        self.text = "".join(self._pieces)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append(tag)
        self.ids += [attributes["id"]] if "id" in attributes else []
        self.links += [attributes["href"]] if tag == "a" and "href" in attributes else []
        self._hidden = tag == "style"

    def handle_data(self, data):
        self._pieces += [] if self._hidden else [data]


def page_of(path):
    source = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        source = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(source)
    return Page(source)


def text_of(path):
    if path.suffix != ".pdf":
        return page_of(path).text
    with pypdfium2.PdfDocument(path) as pdf:
        return "\n".join(page.get_textpage().get_text_range() for page in pdf)


def squeezed(words):
    """Lines break anywhere, and a defined term is set in italics in place of its quotes."""
    return "".join(character for character in words if not character.isspace() and character not in "“”-\ufffe\x02")
