"""Ways to damage an input: its numbers, words, lines, bytes and encoding."""

import re
from random import Random

NUMBER = re.compile(rb"(?<![\w.])-?\d+\.?\d*(?:[eE][-+]?\d+)?")
TOKEN = re.compile(rb"[\w.+-]+|'[^'\n]*'|\"[^\"\n]*\"|\S")

USUAL_NUMBERS = b"0 0 0 1 1 -1 2 3 4 5 -2 0.5 -0.0 33 100 9999 -9999 1e-9 1e9".split()
EXTREME_NUMBERS = [
    *b"1e-320 1e-200 1e-30 1e29 -1e29 1e200 1e308 -1e308 1e999 inf -inf Inf nan NaN".split(),
    *b"2147483648 9223372036854775808 0x10 1_0 1,5 1.2.3 1e 1D3 +".split(),
    b"9" * 5000,
    *map(str.encode, "²٣−"),
]
WORDS = [
    *b"' \" '' \"\" ''' , ,, ; / % # @! * : = - . ... ( ) [ ] [] { } {} \\ Q true null end".split(),
    *(b"", b" ", b"\t", b"\n", b"\r", b"\0", b"\x0c", b"\xff", b"{0}", b"%s", b"<b>", b"\\u0000", b"\\ud800"),
    *map(str.encode, ("é", "ß", "İ", "\u2028", "\x85", "\ufeff", "’")),
]
ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")


def mutated(content: bytes, others: list[bytes], rng: Random, *, binary: bool = False) -> bytes:
    """A few changes. Most leave the syntax whole, so that the code behind the parser is reached too."""
    ways = [_bytes, _word_of_bytes] if binary else [_number, _token, _lines, _bytes, _run, _encoding]
    weights = [1, 2] if binary else [50, 20, 18, 8, 3, 1]
    for change in rng.choices(ways, weights, k=rng.choice((1, 1, 1, 2, 2, 3, 6))):
        content = change(content or b"0", rng.choice(others), rng)
    return content


def _span(pattern: re.Pattern, content: bytes, rng: Random) -> tuple[int, int]:
    spans = [match.span() for match in pattern.finditer(content, 0, 50_000)]
    return rng.choice(spans) if spans else (0, 0)


def _number(content: bytes, _: bytes, rng: Random) -> bytes:
    start, end = _span(NUMBER, content, rng)
    own = [b"-" + content[start:end], content[slice(*_span(NUMBER, content, rng))]]
    return content[:start] + rng.choice(rng.choice((USUAL_NUMBERS, EXTREME_NUMBERS, own))) + content[end:]


def _token(content: bytes, other: bytes, rng: Random) -> bytes:
    start, end = _span(TOKEN, content, rng)
    word = rng.choice(WORDS) if rng.random() < 0.5 else other[slice(*_span(TOKEN, other, rng))]
    return content[:start] + word + content[rng.choice((start, end, end)) :]


def _lines(content: bytes, other: bytes, rng: Random) -> bytes:
    lines, donor = content.split(b"\n"), rng.choice((content, other)).split(b"\n")
    at, taken = rng.randrange(len(lines)), rng.randrange(len(donor))
    choices = [], lines[at : at + 1] * 2, donor[taken : taken + rng.choice((1, 1, 2, 5))]
    lines[at : at + rng.choice((0, 1, 1, 1, 3, 10))] = rng.choice(choices)
    return b"\n".join(lines)


def _bytes(content: bytes, other: bytes, rng: Random) -> bytes:
    at, taken = rng.randrange(len(content)), rng.randrange(len(other))
    if rng.random() < 0.1:
        return content[:at]
    piece = rng.choice((b"", rng.randbytes(1), other[taken : taken + rng.randrange(40)]))
    return content[:at] + piece + content[at + rng.choice((len(piece), rng.randrange(20))) :]


def _word_of_bytes(content: bytes, _: bytes, rng: Random) -> bytes:
    """Binary files hold their types and sizes in aligned words."""
    at = 4 * rng.randrange(len(content) // 4 + 1)
    value = rng.choice((rng.randrange(20), 2 ** rng.randrange(32), 2**32 - 1, 0x7FF80000, 0x7FF00000))
    return content[:at] + value.to_bytes(4, "little") + content[at + 4 :]


def _run(content: bytes, _: bytes, rng: Random) -> bytes:
    """A long repeat finds deep recursion, and patterns whose time grows with the square of a line."""
    start, end = _span(TOKEN, content, rng)
    piece = rng.choice((rng.choice(WORDS), content[start : end + rng.randrange(3)]))[:20]
    return content[:start] + piece * rng.choice((100, 2000, 50_000)) + content[start:]


def _encoding(content: bytes, _: bytes, rng: Random) -> bytes:
    return content.decode(errors="replace").encode(rng.choice(ENCODINGS), errors="replace")
