import pytest

from tests.documents.reading import FORMATS, SCHEDULE, page_of, squeezed, text_of

HOSTILE = [
    "<script>alert(1)</script>",
    "=1+1",
    "#set text(red) #panic()",
    "a|b",
    "{{ 7*7 }} {% raw %}",
    "$x$ $$",
    "back\\slash\\| \\u{41} \\",
    'say "no"); //',
    "*b* _i_ `c` ~~s~~ [l](x) ![i](x)",
    "&amp; &#60; <!-- </td>",
    "] @ref <label> /* --",
]


def hostile_rules(name):
    quoted = '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'
    cell = name.replace("|", "\\|")
    others = ", ".join(f'"other {number}"' for number in range(7))
    return f"""language 1
        index X {quoted} {{ guide {quoted} version {quoted} text about purpose {quoted} }}
        {SCHEDULE}
        section {quoted} cites {quoted} {{
          exclude one: issuer is {quoted} and flat
          exclude many: issuer in [{quoted}, {others}]
          text {quoted} reading {quoted} discretion {quoted}
          weight equally
          subindex PART {quoted} where name is {quoted}
          let x = sum(duration where name is {quoted}) / 2 + 1
        }}
        example {quoted} {{
          given | id | name | issuer |
                | {cell} | {cell} | other 1 |
                | B | b | b |
          expect B passes
        }}"""


def written(cli, tmp_path, name, suffix):
    rules, out = tmp_path / "a.rules", tmp_path / f"a.{suffix}"
    rules.write_text(hostile_rules(name), encoding="utf-8")
    assert cli("doc", rules, "--out", out, "--date", "2024-01-01").status == 0
    return out


@pytest.mark.parametrize("suffix", FORMATS)
def test_hostile_names_stay_text(cli, tmp_path, suffix):
    harmless = written(cli, tmp_path, "Zq9", suffix)
    places = squeezed(text_of(harmless)).count("Zq9")
    tags = suffix != "pdf" and page_of(harmless).tags
    assert places >= 19
    for name in HOSTILE:
        out = written(cli, tmp_path, name, suffix)
        assert squeezed(text_of(out)).lower().count(squeezed(name).lower()) >= places - (suffix == "pdf"), name
        assert suffix == "pdf" or page_of(out).tags == tags, name


@pytest.mark.parametrize("start", ["- a", "+ a", "1. a", "> a", "# a", "    a", "---"])
def test_no_text_starts_a_markdown_block(cli, tmp_path, start):
    assert page_of(written(cli, tmp_path, start, "md")).tags == page_of(written(cli, tmp_path, "a", "md")).tags


def test_markdown_has_no_dollar_but_those_of_formulas(cli, tmp_path):
    def dollars(name):
        return written(cli, tmp_path, name, "md").read_text(encoding="utf-8").count("$")

    assert dollars("$x$") == dollars("x")


def test_a_failing_example_is_marked_and_reported(cli, tmp_path):
    rules, out = tmp_path / "a.rules", tmp_path / "a.html"
    example = 'example "halves" { given | id |\n| A |\n| B |\n expect weight of A = 40% }'
    rules.write_text(f'language 1 index A "A" {{}} {SCHEDULE} weight equally {example}')
    done = cli("doc", rules, "--out", out)
    assert done.status == 1
    assert 'the example "halves" fails' in done.err
    assert "The file expects that the weight of A is 40%, but the rules give 50%." in text_of(out)


@pytest.mark.parametrize(("suffix", "template"), [("html", "html"), ("md", "md"), ("pdf", "typ")])
def test_a_template_of_ones_own_extends_the_bundled_one(cli, tmp_path, suffix, template):
    own = (
        "{% extends 'bundled/document."
        + template
        + "' %}{% block footer %}Notice {{ '<b>#' ~ document.code }}{% endblock %}"
    )
    (tmp_path / f"document.{template}").write_text(own)
    assert cli("doc", "market_value", "--out", tmp_path / f"a.{suffix}", "--templates", tmp_path).status == 0
    text = text_of(tmp_path / f"a.{suffix}")
    assert "Notice <b>#MV" in text
    assert "Key facts" in text


@pytest.mark.parametrize(
    ("name", "template", "message"),
    [
        ("a.docx", None, "must end in .html, .md or .pdf"),
        ("a.md", None, "is not a folder that holds a template"),
        ("a.md", "\n{% if %}", "document.md:2: Expected an expression"),
        ("a.md", "\n\n{{ document.nothing }}", "document.md:3: "),
        ("a.md", "{% include 'gone.md' %}", "gone.md"),
        ("a.pdf", "#nothing()", "Typst cannot set this template"),
    ],
)
def test_a_bad_call_is_refused_and_the_old_document_stays(cli, tmp_path, name, template, message):
    out = tmp_path / name
    out.write_text("old")
    if template:
        (tmp_path / ("document.typ" if name == "a.pdf" else "document.md")).write_text(template)
    done = cli("doc", "market_value", "--out", out, "--templates", tmp_path)
    assert (done.status, out.read_text()) == (2, "old")
    assert message in done.err


def test_a_wide_example_is_split_and_keeps_every_cell(cli, tmp_path):
    rules, out = tmp_path / "a.rules", tmp_path / "a.md"
    names = [f"score_{letter}" for letter in "abcdefghijkl"]
    columns = " ".join(f"column {name}: number" for name in names)
    table = f"| id | {' | '.join(names)} |\n| A | {' | '.join(map(str, range(101, 113)))} |\n"
    example = f'example "wide" {{ given {table} expect A passes }}'
    rules.write_text(f'language 1 index A "A" {{}} {columns} {SCHEDULE} weight equally {example}')
    assert cli("doc", rules, "--out", out).status == 0
    assert [line for line in out.read_text(encoding="utf-8").splitlines() if line.startswith("| A |")] == [
        "| A | 101 | 102 | 103 | 104 | 105 | 106 | 107 |",
        "| A | 108 | 109 | 110 | 111 | 112 | **In** | 100.00% |",
    ]
