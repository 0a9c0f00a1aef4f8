"""The structure of a `.mat` file, checked first because SciPy crashes on a wrong type code or size."""

import math
import struct
import zlib

from stabopf.io.text import MAX_BYTES

MAX_DEPTH = 50

_HEADER_BYTES = 128
_UINT32, _MATRIX, _COMPRESSED = 6, 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
# By class of array: how many plain elements follow its flags, before any arrays that it holds.
_PLAIN_PARTS = {_CELL: 2, _STRUCT: 4, _OBJECT: 5, _SPARSE: 5, _FUNCTION: 2, _OPAQUE: 3}
_PLAIN_PARTS |= dict.fromkeys((_CHAR, *range(6, 16)), 3)

Element = tuple[int, memoryview]


def check_mat(content: bytes) -> None:
    """Raise ValueError unless each array of a version 5 to 7 file has just the parts that its class needs."""
    if len(content) < _HEADER_BYTES or 0 in content[:4] or 2 in content[124:126]:
        return  # version 4 is read safely, and 7.3 not at all
    check, room = _Check("<" if content[126:128] == b"IM" else ">"), MAX_BYTES
    for kind, data in check.elements(memoryview(content)[_HEADER_BYTES:], padded=False):
        if kind == _COMPRESSED:
            try:
                unpacked = zlib.decompressobj().decompress(data, room + 1)
            except zlib.error:
                raise ValueError("its compressed data are damaged") from None
            if (room := room - len(unpacked)) < 0:
                raise ValueError(f"it unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
            check.arrays(check.elements(memoryview(unpacked)), 1, 0)
        else:
            check.arrays([(kind, data)], 1, 0)


class _Check:
    def __init__(self, order: str) -> None:
        self.order = order

    def words(self, data: memoryview) -> tuple[int, ...]:
        return struct.unpack_from(f"{self.order}{len(data) // 4}I", data)

    def elements(self, data: memoryview, padded: bool = True) -> list[Element]:
        found, at = [], 0
        while at < len(data):
            _require(at + 8 <= len(data))
            kind, size = self.words(data[at : at + 8])
            if small := kind >> 16:  # up to four bytes share the eight of their tag
                _require(small <= 4 and kind & 0xFFFF in _PLAIN_TYPES)
                found.append((kind & 0xFFFF, data[at + 4 : at + 4 + small]))
                at += 8
            else:
                _require(at + 8 + size <= len(data))
                found.append((kind, data[at + 8 : at + 8 + size]))
                at += 8 + size + (-size % 8 if padded else 0)
        return found

    def arrays(self, elements: list[Element], count: int, depth: int) -> None:
        _require(len(elements) == count and all(kind == _MATRIX for kind, _ in elements))
        if elements and depth > MAX_DEPTH:
            raise ValueError(f"its arrays are nested more than {MAX_DEPTH} deep")
        for _, data in elements:
            if len(data):
                self.array(data, depth)

    def array(self, data: memoryview, depth: int) -> None:
        (kind, head), *parts = self.elements(data)
        _require(kind == _UINT32 and len(head) == 8 and len(data) % 8 == 0)
        flags = self.words(head)[0]
        category = flags & 0xFF
        _require(category in _PLAIN_PARTS)
        plain = _PLAIN_PARTS[category] + (_SPARSE <= category < _FUNCTION and flags & _COMPLEX > 0)
        _require(len(parts) >= plain and all(kind in _PLAIN_TYPES for kind, _ in parts[:plain]))
        held = int(category in (_FUNCTION, _OPAQUE))
        if not held and category != _SPARSE:
            shape = self.words(parts[0][1][:128])
            _require(len(shape) >= 2 and math.prod(filter(None, shape)) <= max(len(data), 2**20))
            if category == _CELL:
                held = math.prod(shape)
            elif category in (_STRUCT, _OBJECT):
                width = self.words(parts[plain - 2][1])
                _require(len(width) == 1 and width[0] > 0)
                held = math.prod(shape) * (len(parts[plain - 1][1]) // width[0])
        self.arrays(parts[plain:], held, depth + 1)


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError("it is damaged or cut short")
