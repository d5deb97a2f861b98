"""Faults that users have met in other tools."""

import pytest

import rulebook
from rulebook.syntax.lark_parser import parser
from tests.semantics.build import diagnostics, errors, index


@pytest.mark.parametrize("value", ["nan", "NaN", "inf", "-inf", "1e999", "0 / 0", "5% / 0", "1e308 * 1e308", "-5%"])
def test_a_non_finite_parameter_is_an_error(value, cli):
    done = cli("check", "market_value", "--set", f"issuer_cap={value}")
    assert done.status == 1
    assert done.out.startswith("error[R")
    assert "--set issuer_cap" in done.out


@pytest.mark.parametrize("value", [float("nan"), float("inf"), float("-inf")])
def test_so_is_one_from_python(value):
    with pytest.raises(rulebook.RulesError, match="issuer_cap"):
        rulebook.load("market_value", {"issuer_cap": value})


def test_so_is_one_in_the_file():
    [error] = errors(index("param least = USD 1m / (2 - 2)\nrequire large: size >= least"))
    assert (error.code, error.span.line) == ("R208", 4)


def test_a_name_defined_twice_shows_both():
    [error] = errors(index("param least = 1%\nparam least = 2%"))
    assert error.code == "R202"
    assert "4 | param least = 1%" in str(error)
    assert "5 | param least = 2%" in str(error)


def test_so_it_does_in_a_file_that_extends_another():
    [error] = errors('language 1 index X "X" extends "market_value" {}\nparam issuer_cap = 5%\nparam issuer_cap = 6%')
    assert error.code == "R202"
    assert {label.span.line for label in error.labels} == {2, 3}


@pytest.mark.parametrize(
    ("header", "line", "meant"),
    [
        ("amount", "expect wieght of A = 100%", "weight"),
        ("amount", "expect A fails lagre", "large"),
        ("amount", "set laest = USD 1m expect A passes", "least"),
        ("amuont", "expect A passes", "amount"),
    ],
)
def test_a_misspelt_key_in_an_example_gets_a_suggestion(header, line, meant, cli, tmp_path):
    example = f'example "e" {{ given | id | {header} |\n | A | 1bn |\n {line} }}'
    (tmp_path / "x.rules").write_text(index("param least = USD 1m require large: size >= least", example))
    done = cli("test", tmp_path / "x.rules")
    assert done.status != 0
    assert f"did you mean {meant}?" in done.out + done.err


def test_a_keyword_inside_a_name_is_one_name():
    keywords = [each.pattern.value for each in parser().terminals if each.pattern.type == "str"]
    names = ["notional", "order", "capital"] + [f"{word}_x" for word in keywords if word.isalpha()]
    assert len(names) > 80
    rules = "\n".join(f"column {name}: flag require {name}: {name} or not {name}" for name in names)
    assert not diagnostics(index(rules))
