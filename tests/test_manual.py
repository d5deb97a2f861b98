"""Every rules snippet, command and Python block of the manual runs.

A page's blocks run in order, in a folder that holds what `rulebook demo` leaves. A block with a title is first saved
under that name. A command must succeed unless its line ends with `# exits N`. `sh` and `text` blocks are only shown.
"""

import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

import rulebook
from rulebook.testing.examples import run_examples

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
SCHEDULE = "schedule monthly { select on last weekday rebalance on last weekday }"


class Block(NamedTuple):
    language: str
    title: str
    text: str


def blocks_of(page):
    return [Block(*found) for found in FENCE.findall(page.read_text(encoding="utf-8"))]


def completed(fragment):
    """A fragment, with the least that makes it an index."""
    if re.search(r"^language 1", fragment, re.MULTILINE):
        return fragment
    parts = ['language 1\nindex SNIPPET "Snippet" {}', "" if re.search(r"^ *schedule ", fragment, re.M) else SCHEDULE]
    if re.search(r"^ *weight ", fragment, re.MULTILINE):
        return "\n".join([*parts, fragment])
    limit = re.search(r"^(provisional|cap|floor|repeat|cost) ", fragment, re.MULTILINE)
    at = limit.start() if limit else len(fragment)
    return "\n".join([*parts, fragment[:at], "weight by market_value", fragment[at:]])


def run_rules(block):
    path = Path(block.title or "snippet.rules")
    if not block.title:
        path.write_text(completed(block.text), encoding="utf-8")
    elif not re.search(r"^index ", block.text, re.MULTILINE):
        return  # a file for others to `use`
    methodology = rulebook.load(path)
    assert all(outcome.passed for outcome in run_examples(methodology._program)), block.text
    if not block.title:  # a file of the page's own is run by the page's commands
        assert len(methodology.run("rulebook-demo/market", "2024-05-01", "2024-07-03", analytics=False).levels) > 1


def run_commands(block, cli):
    for line in re.findall(r"^\$ rulebook (.*)", block.text.replace("\\\n", " "), re.MULTILINE):
        status = re.search(r"# exits (\d)", line)
        done = cli(*shlex.split(line, comments=True))
        assert done.status == (int(status[1]) if status else 0), f"rulebook {line}\n{done.out}{done.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_runs(page, demo, cli, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "rulebook-demo")
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks_of(page):
        assert block.language, f"a block does not name its language:\n{block.text}"
        if block.title:
            Path(block.title).parent.mkdir(parents=True, exist_ok=True)
            Path(block.title).write_text(block.text, encoding="utf-8")
        if block.language == "rules":
            run_rules(block)
        elif block.language == "console":
            run_commands(block, cli)
        elif block.language == "python":
            exec(compile(block.text, page.name, "exec"), names)


def test_the_reference_shows_every_word_of_the_grammar():
    grammar = re.sub(r"//.*", "", (ROOT / "rulebook/syntax/grammar.lark").read_text(encoding="utf-8"))
    words = set(re.findall(r'"([a-z]{2,})"', grammar))
    pages = [ROOT / "docs" / f"{name}.md" for name in ("language", "limits", "testing")]
    snippets = " ".join(block.text for page in pages for block in blocks_of(page) if block.language == "rules")
    assert len(words) > 80
    assert words - set(re.findall(r"[a-z]+\b", re.sub(r'"[^"]*"|#.*', "", snippets))) == set()
