"""Numbers as ledgers and spreadsheets write them.

A column has few shapes, such as `(9,999.99)`, however many cells it has. Each shape is understood once, and the digits
are then read in bulk.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from surplusbridge import spill
from surplusbridge.warehouse.reading.arrays import DASHES, MISSING, Cells, Distinct, as_text, blanks_as_null

_CURRENCY = r"(?:(?:US|CA?|AU?|HK|NZ)?\$|[€£¥]|USD|EUR|GBP|CAD|CHF|JPY|AUD)"
_SYMBOLS = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥"}
_GAP = " '\u2019\u00a0\u202f\u2009"
_NUMBER = re.compile(
    rf"(?P<before>(?:[-−–+(\s]|{_CURRENCY}){{0,12}})"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,]|[{_GAP}](?=[0-9])){{0,60}})(?P<exponent>[eE][-+]?[0-9]{{1,3}})?"
    rf"(?P<after>(?:[-−)%‰\s]|[bB][pP][sS]?|{_CURRENCY}){{0,12}})"
)
_ZERO = re.compile(rf"{_CURRENCY}\s*[-–—]\s*|[-–—]\s*{_CURRENCY}")
_SIGNS = {("", ""): 1, ("+", ""): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}
_POWERS = {"": None, "%": -2, "‰": -3, "bp": -4, "bps": -4}


def _grouped(mark: str, separator: str) -> re.Pattern[str]:
    """Thousands, or India's lakhs, and then any decimals."""
    thousands = rf"[1-9]\d{{0,2}}([{separator}{_GAP}])(?:\d{{3}}\1)*\d{{3}}"
    lakhs = r"[1-9]\d?(?:,\d\d)+,\d{3}" if separator == "," else ""
    return re.compile(rf"(?:\d*|{thousands}|{lakhs})(?:[{mark}]\d*)?")


_GROUPED = {".": _grouped(".", ","), ",": _grouped(",", ".")}


@dataclass(frozen=True)
class Shape:
    kind: str  # number, empty, dash, zero or bad
    marks: str = ""  # the decimal marks under which it is a number
    separated: bool = False  # whether the mark matters
    sign: int = 1
    power: int | None = None  # of ten, where the cell has its own unit
    exponent: bool = False
    currency: str = ""
    plain: bool = False


def shape_of(text: str) -> Shape:
    if text.lower() in MISSING:
        return Shape("empty")
    if text in DASHES or _ZERO.fullmatch(text):
        return Shape("dash" if text in DASHES else "zero")
    if not (match := _NUMBER.fullmatch(text)):
        return Shape("bad")
    currencies = re.findall(_CURRENCY, text)
    before, after = (re.sub(rf"\s|{_CURRENCY}", "", match[side]).lower() for side in ("before", "after"))
    unit = after.strip("-−)")
    sign = _SIGNS.get((re.sub("[−–]", "-", before), after.replace(unit, "").replace("−", "-")))
    marks = "".join(mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(match["digits"]))
    if sign is None or unit not in _POWERS or not marks or len(currencies) + bool(unit) > 1:
        return Shape("bad")
    separated = "." in match["digits"] or "," in match["digits"]
    plain = bool(re.fullmatch(r"[-+]?\d*\.?\d*([eE].*\d)?", text))
    return Shape("number", marks, separated, sign, _POWERS[unit], bool(match["exponent"]), "".join(currencies), plain)


def _bytes(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.frombuffer(cells.buffers()[1], np.int32)[cells.offset : cells.offset + len(cells) + 1]
    return offsets - offsets[0], np.frombuffer(cells.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def _strings(offsets: np.ndarray, content: np.ndarray | bytes) -> pa.Array:
    return pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(content))


def _outlines(cells: pa.Array) -> pa.Array:
    """Each digit becomes 9, but for a leading zero: `0,123` is not a number of thousands."""
    offsets, content = _bytes(cells)
    digit = (content - ord("0")) < 10
    follows = np.zeros(len(content) + 1, bool)
    follows[1:] = digit | (content == ord(".")) | (content == ord(","))
    follows[offsets] = False
    return _strings(offsets, np.where(digit & (follows[:-1] | (content != ord("0"))), np.uint8(ord("9")), content))


@dataclass(frozen=True)
class Parsed:
    values: np.ndarray  # NaN where empty or bad
    bad: np.ndarray  # positions
    counts: Counter[str]  # of the cells in each form that is not plain
    dashes: np.ndarray  # positions
    currencies: frozenset[str] = frozenset()


class Numbers:
    """One column. `native` says that a plain number in it was stored as a number, whatever the decimal mark."""

    def __init__(self, column: Cells, *, native: bool = False) -> None:
        self.column, self.native = column, native

    @cached_property
    def plain(self) -> np.ndarray | None:
        """The values, if each cell is empty or a plain finite number."""
        try:
            column = blanks_as_null(self.column)
            column[:100].cast(pa.float64(), safe=False)  # a failing cast is slow, so fail early
            values = column.cast(pa.float64(), safe=False)
        except pa.ArrowInvalid:
            return None
        return None if pc.any(pc.is_inf(values)).as_py() else spill.on_disk(np.array(values, float))

    @cached_property
    def _cells(self) -> pa.Array:
        return spill.on_disk(pa.concat_arrays([pa.array([], pa.string()), *as_text(self.column).chunks]))

    @cached_property
    def _outlines(self) -> Distinct:
        return Distinct(_outlines(self._cells) if len(self._cells) else self._cells)

    @cached_property
    def shapes(self) -> list[Shape]:
        return [shape_of(outline) for outline in self._outlines.values]

    def _is_native(self, shape: Shape) -> bool:
        return self.column.type != pa.string() or (self.native and shape.plain and shape.marks == ".")

    @property
    def evidence(self) -> Counter[str]:
        """How many cells can be read with only one decimal mark."""
        found: Counter[str] = Counter()
        if self.column.type != pa.string():
            return found
        for shape, count in zip(self.shapes, self._outlines.counts, strict=True):
            if len(shape.marks) == 1 and not self._is_native(shape):
                found[shape.marks] += count
        return found

    @property
    def doubtful(self) -> np.ndarray:
        """The positions of the cells, such as `1,234`, whose value depends on the mark."""
        if self.column.type != pa.string():
            return np.empty(0, int)
        return self._outlines.where([len(s.marks) == 2 and s.separated and not self._is_native(s) for s in self.shapes])

    def parse(self, mark: str, power: int = 0, *, shares: bool = True) -> Parsed:
        """Times ten to `power`, unless the cell has a unit of its own, which only `shares` allows."""
        if mark == "." and not power and self.plain is not None:
            return Parsed(self.plain.copy(), np.empty(0, int), Counter(), np.empty(0, int))
        shapes, outlines = self.shapes, self._outlines
        marks = ["." if self._is_native(shape) else mark for shape in shapes]
        good = [m in s.marks and (shares or s.power is None) for s, m in zip(shapes, marks, strict=True)]
        powers = np.array([power if shape.power is None else shape.power for shape in shapes], int)
        values = np.full(len(self._cells), np.nan)
        for each in set(marks):
            chosen = [ok and m == each and not s.exponent for ok, m, s in zip(good, marks, shapes, strict=True)]
            if len(positions := outlines.where(chosen)):
                values[positions] = self._digits(positions, each, powers)
        for position in outlines.where([ok and shape.exponent for ok, shape in zip(good, shapes, strict=True)]):
            index, match = outlines.indices[position], _NUMBER.fullmatch(self._cells[position].as_py())
            assert match
            digits = re.sub(f"[^0-9{marks[index]}]", "", match["digits"]).replace(",", ".")
            values[position] = float(f"{digits}e{int(match['exponent'][1:]) + powers[index]}")
        values = values * np.array([shape.sign for shape in shapes])[outlines.indices] + 0.0
        values[outlines.where([shape.kind == "zero" for shape in shapes])] = 0
        bad = outlines.where([s.kind in ("number", "bad") and not ok for s, ok in zip(shapes, good, strict=True)])
        bad = np.union1d(bad, np.flatnonzero(np.isinf(values)))
        values[bad] = np.nan
        dashes = outlines.where([shape.kind == "dash" for shape in shapes])
        currencies = frozenset(_SYMBOLS.get(shape.currency, shape.currency) for shape in shapes if shape.currency)
        return Parsed(values, bad, self._forms(good, marks), dashes, currencies)

    def _digits(self, positions: np.ndarray, mark: str, powers: np.ndarray) -> np.ndarray:
        """A unit becomes an exponent, so that `1.1%` is the very same number as `0.011`."""
        kept, indices = "0123456789" + mark, self._outlines.indices[positions]
        cells = self._cells if len(positions) == len(self._cells) else self._cells.take(positions)
        dropped = bytes(byte for byte in range(256) if chr(byte) not in kept)
        content = _bytes(cells)[1].tobytes().translate(bytes.maketrans(b",", b"."), dropped)
        lengths = np.array([sum(map(outline.count, kept)) for outline in self._outlines.values])[indices]
        digits = _strings(np.concatenate([[0], np.cumsum(lengths)]), content)
        if powers.any():
            digits = pc.binary_join_element_wise(digits, pa.array(powers.astype(str).tolist()).take(indices), "e")
        return np.array(digits.cast(pa.float64()))

    def _forms(self, good: list[bool], marks: list[str]) -> Counter[str]:
        counts: Counter[str] = Counter()
        outlines = self._outlines
        for text, count, shape, ok, mark in zip(
            outlines.values, outlines.counts, self.shapes, good, marks, strict=True
        ):
            forms = {
                "Read a decimal comma.": ok and mark == "," and "," in text,
                "Removed thousands separators.": ok and re.search(f"[0-9][^0-9eE{mark}][0-9]{{3}}", text),
                "Removed a currency sign.": ok and shape.currency,
                "Read brackets or a trailing minus as negative.": ok and shape.sign < 0 and "-" not in text[:2],
                "Read a percentage or basis points as a decimal.": ok and shape.power is not None,
                "Read a currency sign and a dash as zero.": shape.kind == "zero",
                "Read N/A or the like as empty.": shape.kind == "empty" and text,
            }
            counts.update({form: count for form, applies in forms.items() if applies})
        return counts
