"""Small rules files for tests."""

from rulebook.semantics.compiler import analyse
from rulebook.syntax.source import Source

HEAD = 'language 1\nindex TEST "Test" {}\n'
SCHEDULE = "schedule monthly { select on 3rd last weekday rebalance on last weekday }\n"


def index(choosing="", limiting=""):
    """The first fragment starts on line 4."""
    return f"{HEAD}{SCHEDULE}{choosing}\nweight by market_value\n{limiting}\n"


def diagnostics(text, settings=None):
    return analyse(Source("test.rules", text), None, settings).diagnostics


def errors(text):
    return [found for found in diagnostics(text) if found.severity == "error"]


def codes(text):
    return [found.code for found in diagnostics(text)]
