"""The words that head a table's columns, in the spellings of instruments, simulators and datasheets."""

import re
from dataclasses import dataclass, replace

from extractor.network.bias import bias_unit
from extractor.readers.numbers import plain

ANGLES = ("deg", "rad", "angle")
NOISE_NAMES = ("nfmin", "gopt", "rn")

PARTS = {
    "db": r"log[ _-]?mag(?:nitude)?|logm|db(?:20|mag)?",
    "mag": r"lin[ _-]?mag(?:nitude)?|magnitude|magn?|abs|amplitude|ampl?|lin(?:ear|m)?|modulus|betrag"
    r"|\|(?=[sγg])",
    "deg": r"degrees?|deg|°|º",
    "rad": r"radians?|rad",
    "angle": r"(?:angle|ang|arg|phase|phs|pha|phi|winkel|∠ ?[φϕθ]?|[φϕθ])(?:[1-9]{2})?|<(?= ?s)",
    "re": r"real|re",
    "im": r"imaginary|imag|im",
}
_NOT_LETTER = r"(?![^\W\d_])"
_WORD = re.compile(
    "|".join(
        [
            r"(?P<entry>[syzh][ _]?(?:[\[(]\d{1,2}, ?\d{1,2}[\])]|[1-9][,_]?[1-9](?!\d)))",
            r"(?P<split>s_(?:db|mag|deg|rad|re|im) [1-9][1-9])",
            r"(?P<nfmin>(?:n?f[ _]?(?:min|opt)|nf[o0]|f[o0])" + _NOT_LETTER + ")",
            r"(?P<gopt>(?:gamma|[γgs])[ _-]?opt|gamma[ _]?o?" + _NOT_LETTER + r"|γo?)",
            r"(?P<rn>r_?n" + _NOT_LETTER + r"(?: ?/ ?(?:50|z[0o])|[ _(\[-]*(?:ohms?_)?(?:norm\w*|ohms?|ω))?)",
            r"(?P<f>(?:frequency|frequenz|fréquence|freq|stimulus|f)(?:(?=[kmgt]?hz)|" + _NOT_LETTER + "))",
            r"(?P<unit>[kmgt]?hz" + _NOT_LETTER + ")",
            *(
                rf"(?P<{part}>(?:{pattern})(?:{_NOT_LETTER}|(?=[syzh]_?[\d(\[])|(?<=\|)))"
                for part, pattern in PARTS.items()
            ),
            r"(?P<other>[^\W_]+)",
        ]
    )
)


@dataclass(frozen=True)
class Column:
    """`name` is 'f', an entry ('S[2,1]'), a noise parameter, a bias, or '' for a column of no use.

    `part` is a key of PARTS, or '' where it is not said; `unit` is as written, in lower case.
    """

    name: str = ""
    part: str = ""
    unit: str = ""

    @property
    def is_complex(self) -> bool:
        return self.name.endswith("]") or self.name == "gopt"


@dataclass(frozen=True)
class Word:
    kind: str
    text: str
    bracketed: bool


def heading_words(text: str) -> list[Word]:
    text = plain(text[:20_000]).lower()
    words = []
    for match in _WORD.finditer(text):
        kind, bracketed = (
            match.lastgroup or "other",
            text[max(match.start() - 1, 0) : match.start()] in ("(", "[", "/"),
        )
        if kind == "split":
            words += [Word("entry", "s" + match[0][-2:], False), Word(match[0][2:-3], match[0], False)]
        else:
            words.append(Word(kind, match[0], bracketed))
    return words


def column_name(word: Word) -> str:
    if word.kind == "entry":
        row, column = re.findall(r"\d+", word.text) if "," in word.text else re.findall(r"\d", word.text)
        return f"{word.text[0].upper()}[{int(row)},{int(column)}]"
    return word.kind if word.kind in ("f", *NOISE_NAMES) else word.text if bias_unit(word.text) else ""


def described_column(words: list[Word]) -> Column:
    """The one column that these words describe together."""
    names = list(dict.fromkeys(filter(None, map(column_name, words))))
    kinds = {word.kind for word in words}
    unit = next((word.text for word in words if word.kind == "unit"), "")
    if not names or names == ["f"]:
        return Column("f", unit=unit) if names or (unit and len(words) == 1) else Column()
    if len(names) > 1 or any(word.text in ("delay", "vswr", "swr", "gd") for word in words):
        return Column()
    column = Column(names[0])
    if column.is_complex:
        return replace(
            column,
            part=next(
                (part for part in ("rad", "deg", "angle", "re", "im", "db", "mag") if part in kinds), ""
            ),
        )
    return replace(
        column,
        unit=" ".join(word.text for word in words if word.kind in ("other", "rn") and word.text != names[0]),
    )
