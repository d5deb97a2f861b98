"""The text of a rules file, and places in it."""

from attrs import field, frozen


@frozen
class Source:
    name: str
    text: str = field(repr=False)


@frozen
class Span:
    """The characters from `start` up to, but not including, `end`."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def one_line(self) -> str:
        """The text on one line, without comments at the ends of its lines."""
        lines = (line if '"' in line else line.partition("#")[0] for line in self.text.split("\n"))
        return " ".join(" ".join(lines).split())

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


NOWHERE = Span(Source("", ""), 0, 0)
