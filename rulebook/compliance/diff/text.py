"""A comparison for the terminal."""

from collections.abc import Iterator, Sequence

from rulebook.compliance.diff.model import Change, Difference, Effect, Move
from rulebook.compliance.terminal import guide_note, paragraph, table
from rulebook.documents.prose.english import counted, listing

_MOVES_SHOWN = 10


def verdict(found: Difference) -> str:
    words = f"{counted(len(found.changes), 'change')} in meaning" if found.changed else "No change in meaning"
    return words + (f"; {counted(len(found.editorial), 'change')} to wording." if found.editorial else ".")


def difference_lines(found: Difference) -> Iterator[str]:
    yield verdict(found)
    for number, change in enumerate(found.changes, 1):
        yield from ("", *_change(change, f"{number}. "))
    if found.editorial:
        yield from ("", "Wording, which changes no bond, weight or level")
        yield from (line for change in found.editorial for line in _change(change, "  - "))
    if found.effect:
        yield from ("", "Effect", *_effect(found.effect))


def _change(change: Change, lead: str) -> Iterator[str]:
    yield from paragraph(change.text + guide_note(change.cites), 0, lead)
    affected = listing(f"the {name}" for name in change.affects) + "." if change.affects else None
    for label, text in (("Before:  ", change.before), ("After:   ", change.after), ("Affects: ", affected)):
        yield from paragraph(text or "", len(lead), label)


def _effect(effect: Effect) -> Iterator[str]:
    yield from paragraph(effect.basis, 2)
    if effect.tracking:
        heads = ["Series", "Old return", "New return", "Difference", "Tracking error", "Old turnover", "New turnover"]
        rows = []
        for each in effect.tracking:
            returns = [f"{share:+z.2%}" for share in (each.old_return, each.new_return, each.difference)]
            others = (each.tracking_error, each.old_turnover, each.new_turnover)
            rows.append([each.series, *returns, *("" if share is None else f"{share:.2%}" for share in others)])
        yield from ("", f"  From {effect.start} to {effect.date}", *table([heads, *rows], 4, range(1, 7)))
    for held in effect.holdings:
        yield ""
        yield from paragraph(
            f"{held.series} on {effect.date}: {counted(held.old_bonds, 'bond')} before and {held.new_bonds:,} after. "
            f"The switch turns over {held.turnover:.2%} of the index.",
            2,
        )
        for title, moves in (
            ("Bonds in", held.joining),
            ("Bonds out", held.leaving),
            ("Other bonds that move", held.staying),
            ("Countries that move", held.countries),
        ):
            yield from _moves(title, moves)


def _moves(title: str, moves: Sequence[Move]) -> Iterator[str]:
    yield f"  {title}: {len(moves):,}" + (f", the largest {_MOVES_SHOWN} shown" if len(moves) > _MOVES_SHOWN else "")
    shown = moves[:_MOVES_SHOWN]
    places = next((n for n in range(3, 10) if all(f"{m.old:.{n}%}" != f"{m.new:.{n}%}" for m in shown)), 3)
    rows = [[m.name, f"{m.old:.{places}%}", "to", f"{m.new:.{places}%}", m.reason or ""] for m in shown]
    yield from table(rows, 4, [1, 3])
