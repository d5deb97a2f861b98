"""What a notebook shows. Every style is inline, so none reaches the rest of the notebook."""

from collections.abc import Callable, Iterable

from markupsafe import Markup

from rulebook.documents.pages import render_page
from rulebook.documents.prose import sentence
from rulebook.documents.report.view import View
from rulebook.errors import RulebookError
from rulebook.model import statements as s
from rulebook.model.naming import rule_name
from rulebook.model.program import Program
from rulebook.syntax.tree import flatten

_CHARTS: dict[str, tuple[str, Callable[[View], Markup]]] = {
    "levels": ("Levels of {index}", View.level_chart),
    "drawdown": ("Drawdown of {index}", View.drawdown_chart),
    "turnover": ("Turnover of {portfolio}", lambda view: view.rebalance_chart("turnover", view.portfolios[0])),
    "weights": ("Largest bonds of {portfolio}", lambda view: view.weights_chart("id")),
}


class Display:
    """HTML that a notebook shows in place."""

    def __init__(self, title: str, html: str) -> None:
        self._title, self._html = title, html

    def __repr__(self) -> str:
        return f"<{self._title}; a notebook shows it>"

    def _repr_html_(self) -> str:
        return self._html


def result_card(view: View) -> str:
    chart = view.level_chart() if view.is_run else view.weights_chart("id")
    return render_page(
        "notebook.html",
        title=view.index["title"],
        lead=f"{view.code}, {view.span}",
        synthetic=view.manifest["synthetic"],
        figures=view.headline(),
        chart=chart,
        warnings=view.manifest["warnings"],
        foot=f"Tables: {', '.join(view.tables)}",
    )


def result_chart(view: View, name: str | None) -> Display:
    offered = list(_CHARTS) if view.is_run else ["weights"]
    if name is not None and name not in offered:
        raise RulebookError(f"this result has no chart called {name!r}; it has {', '.join(offered)}")
    title, draw = _CHARTS[name or offered[0]]
    title = title.format(index=view.code, portfolio=view.portfolios[0])
    html = render_page(
        "notebook.html", title=title, lead=view.span, synthetic=view.manifest["synthetic"], chart=draw(view)
    )
    return Display(title, html)


def methodology_card(program: Program) -> str:
    def said(statements: Iterable[s.Statement]) -> list[tuple[str, str]]:
        return [(rule_name(node), sentence(node, program)) for node in statements]

    tables = {"Schedule": said(program.all(s.Schedule))}
    for portfolio in program.portfolios:
        rows = []
        for step in portfolio.steps:
            only = ""
            if len(step.reviews) < len(program.reviews):
                only = f" Only at {', '.join(sorted(step.reviews))} reviews."
            rows += [(name, words + only) for name, words in said(flatten([step]))]
        tables[f"Rules of {portfolio.code}"] = rows
    tables["Parameters"] = list(program.parameters.items())
    sides = ", ".join([program.side, *(each.span.one_line for each in program.other_sides)])
    facts = {"Currency": program.currency, "Base": f"{program.base:,.10g}", "Price": sides}
    figures = facts | {"Series": ", ".join(program.series)}
    return render_page("notebook.html", title=program.index.title, lead=program.code, figures=figures, tables=tables)
