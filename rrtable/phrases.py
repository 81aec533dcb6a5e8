"""Text that remembers its parts, so that a name in it can be replaced without searching for it."""

from collections.abc import Callable, Iterable, Mapping


class Name(str):
    """An arm, a level or a heading: what `Table.relabel` may replace."""


class Arm(Name):
    """The name of an arm."""


class Column(Name):
    """A column's name. A reader sees its variable label in its place."""


class Phrase(str):
    """Text joined from plain pieces, names and columns."""

    parts: tuple[str, ...]

    def __new__(cls, *parts: str) -> "Phrase":
        phrase = super().__new__(cls, "".join(parts))
        phrase.parts = tuple(piece for part in parts for piece in parts_of(part))
        return phrase

    def __reduce__(self) -> tuple[type["Phrase"], tuple[str, ...]]:
        return type(self), self.parts


def parts_of(text: str) -> tuple[str, ...]:
    """The pieces of a `Phrase`. Any other text is one piece."""
    return text.parts if isinstance(text, Phrase) else (text,)


def as_name(text: str) -> str:
    """Text as one name, unless it already knows the names in it."""
    return text if isinstance(text, Phrase | Name) else Name(text)


def series(separator: str, texts: Iterable[str]) -> Phrase:
    """As `separator.join(texts)`, but the parts are kept."""
    pieces: list[str] = []
    for text in texts:
        if pieces:
            pieces.append(separator)
        pieces.append(text)
    return Phrase(*pieces)


def replace_names(text: str, replace: Callable[[Name], str]) -> Phrase:
    return Phrase(*(replace(part) if isinstance(part, Name) else part for part in parts_of(text)))


def with_labels(text: str, labels: Mapping[str, str]) -> Phrase:
    """The text with each column's variable label in place of its name."""
    return replace_names(
        text, lambda name: Name(labels.get(name, name)) if isinstance(name, Column) else name
    )


class Note(str):
    """A note or a warning for the analyst, with its wording for the reader of a report.

    Its own text may name options and give advice. `footnote` does neither, and is None if the
    reader need not be told. A note that is plain text is its own footnote.
    """

    footnote: str | None

    def __new__(cls, text: str, footnote: str | None) -> "Note":
        note = super().__new__(cls, text)
        note.footnote = footnote
        return note

    def __reduce__(self) -> tuple[type["Note"], tuple[str, str | None]]:
        return type(self), (str(self), self.footnote)


class Assumption(Note):
    """A note that the data contradict an assumption. It is always a warning too."""


def advised(fact: str, advice: str) -> Note:
    """A note whose second sentence is for the analyst alone."""
    return Note(f"{fact} {advice}", fact)


def footnote_of(note: str) -> str | None:
    """A note as the reader of a report sees it, or None if it is for the analyst alone."""
    return note.footnote if isinstance(note, Note) else note
