"""R's vectors and their attributes, from the tree that rdata parses."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rrtable.files.encodings import Decoder
from rrtable.files.frames import UnreadableError

# Flags of R's objects, from "R Internals".
_LATIN1 = 1 << 2
_UTF8 = 1 << 3
_S4 = 1 << 4


def _resolved(node: Any) -> Any:
    return node.referenced_object if node.info.type.name == "REF" else node


def pairs(node: Any) -> Iterator[tuple[Any, Any]]:
    """Each item of a pairlist, after the text node of its tag, if it has one."""
    while node is not None and node.info.type.name == "LIST":
        yield node.tag and _resolved(node.tag).value, node.value[0]
        node = node.value[1]


def _number_as_text(number: Any, penalty: int) -> str | None:
    """As R's as.character: 15 digits, in scientific form where that is shorter."""
    if number is None:
        return None
    if not np.isfinite(number):
        return None if np.isnan(number) else "Inf" if number > 0 else "-Inf"
    if isinstance(number, int):
        return str(number)
    rounded = float(f"{number:.15g}")
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return scientific if len(fixed) > len(scientific) + penalty else fixed


class Vector:
    """An R object. One in a compact form (ALTREP) is expanded here, as rdata misreads its NAs."""

    def __init__(self, node: Any) -> None:
        node = _resolved(node)
        self.kind: str = node.info.type.name
        self.is_s4 = bool(node.info.gp & _S4)
        self.stored = node.value
        self.attribute_list = node.attributes
        if self.kind == "ALTREP":
            description, state, self.attribute_list = node.value
            self._expand(_resolved(description.value[0]).value.value.decode(), state)

    def _expand(self, form: str, state: Any) -> None:
        if form in ("compact_intseq", "compact_realseq"):
            count, start, step = state.value
            self.kind = "INT" if form == "compact_intseq" else "REAL"
            self.stored = (start + step * np.arange(int(count))).astype(
                np.int64 if self.kind == "INT" else float
            )
        elif form.startswith("wrap_"):
            inner = Vector(state.value[0])
            self.kind = inner.kind
            self.stored = inner.stored
        elif form == "deferred_string":
            penalty = int(state.value[1].value[0])
            self.kind = "STR"
            self.stored = [
                _number_as_text(n, penalty) for n in Vector(state.value[0]).stored.tolist()
            ]

    @cached_property
    def attributes(self) -> dict[str, "Vector"]:
        named = pairs(self.attribute_list)
        return {tag.value.decode("latin-1"): Vector(value) for tag, value in named}

    def words(self, attribute: str) -> list[str]:
        """An attribute that holds R's own words, such as the classes; or else nothing."""
        found = self.attributes.get(attribute)
        if found is None or found.kind != "STR":
            return []
        return [(node.value or b"").decode("latin-1") for node in found.stored]

    def numbers(self) -> NDArray[np.float64]:
        """The values as floats, with NaN for NA."""
        if self.kind not in ("LGL", "INT", "REAL"):
            raise UnreadableError("it does not hold the numbers that its class needs.")
        floats = np.ma.filled(np.ma.asarray(self.stored).astype(float), np.nan)
        return np.where(np.isnan(floats), np.nan, floats)  # R's NA is a NaN that signals

    def texts(self, decoder: Decoder, name: str) -> tuple[NDArray[np.intp], list[str | None]]:
        """Each value's position among the distinct ones, and their text."""
        places: dict[Any, int] = {}
        keys = (
            node if node is None or isinstance(node, str) else (node.value, node.info.gp)
            for node in self.stored
        )
        codes = np.array([places.setdefault(key, len(places)) for key in keys], dtype=np.intp)
        texts: list[Any] = [_declared(*key) if isinstance(key, tuple) else key for key in places]
        decoded = iter(decoder.decode([t for t in texts if isinstance(t, bytes)], name))
        return codes, [next(decoded) if isinstance(text, bytes) else text for text in texts]

    def text_list(self, decoder: Decoder, name: str) -> list[str | None]:
        codes, texts = self.texts(decoder, name)
        return [texts[code] for code in codes]


def _declared(field: bytes | None, flags: int) -> str | bytes | None:
    """Text that is marked with its encoding, and is in it. Any other stays bytes."""
    if field is None or not flags & (_LATIN1 | _UTF8):
        return field
    try:
        return field.decode("utf-8" if flags & _UTF8 else "cp1252")  # as R takes Latin-1
    except UnicodeError:
        return field
