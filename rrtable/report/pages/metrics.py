"""How much room text takes in Times."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from rrtable.report.grid import lines

# The advance widths of Times Roman and Times Bold, in thousandths of the font size.
# fmt: off
_REGULAR = {
    200: "|", 250: " ,.", 278: "/:;\\ijlt", 333: "!'()-I[]`fr", 389: "Js", 408: '"', 444: "?acez",
    469: "^", 480: "{}", 500: "#$*0123456789_bdghknopquvxy", 541: "~", 556: "FPS", 564: "+<=>",
    611: "ELTZ", 667: "BCR", 722: "ADGHKNOQUVXYw∞", 778: "&m", 833: "%", 889: "M", 944: "@W",
    1000: "—",
}
_BOLD = {
    250: "| ,.", 278: "/\\il", 333: "!'()-:;[]`fjt", 394: "Is{}", 444: "cerz",
    500: "#$*0123456789?J_agovxy", 556: '~"Sbdhknpqu', 581: "+<=>^", 611: "FP", 667: "BELTZ",
    722: "ACDNRUVXYw∞", 778: "GHKOQ", 833: "&m", 944: "@M", 1000: "%W",
}
# fmt: on
_WIDTHS = [
    {character: w / 1000 for w, characters in face.items() for character in characters}
    for face in (_REGULAR, _BOLD)
]
# East Asian text may break between any two characters.
_WORDS = re.compile(r"[\u2e80-\U0010ffff] *|[^ \u2e80-\U0010ffff]+ *")


def _width(character: str, known: Mapping[str, float]) -> float:
    """The width of a character in ems. One that is not in the table is estimated."""
    if character in known:
        return known[character]
    base = unicodedata.normalize("NFD", character)[0]
    return known.get(base, 1.05 if character >= "\u2e80" else 0.85 if character.isupper() else 0.65)


@lru_cache(maxsize=16384)
def width_in_ems(text: str, bold: bool = False) -> float:
    """The width of one line of text in ems, which are multiples of the font size."""
    return sum(_width(character, _WIDTHS[bold]) for character in text)


def widest_word(text: str, bold: bool = False) -> float:
    """The width in ems of the widest piece of a text that cannot be broken."""
    words = (word for line in lines(text) for word in _WORDS.findall(line))
    return max((width_in_ems(word.rstrip(), bold) for word in words), default=0)


def line_count(text: str, room: float, bold: bool = False) -> int:
    """The most lines that a text can take when it is wrapped to `room` ems."""
    count = 0
    room = max(0.99 * room, 1)
    for line in lines(text):
        count = count + 1
        used = 0.0
        for word in _WORDS.findall(line) if width_in_ems(line, bold) > room else ():
            size = width_in_ems(word.rstrip(), bold)
            if used and used + size > room:
                count = count + 1
                used = 0.0
            count = count + int(size // room)
            used = used + width_in_ems(word, bold)
    return count
