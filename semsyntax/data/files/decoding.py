"""Bytes as any program saved them -> UTF-8 with "\\n" for every line end, a block at a time."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from semsyntax.data.files.limits import check_row
from semsyntax.errors import DataError, DataWarning, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # It begins with UTF-16's mark, so it is tried first.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Fixed-width exports pad their words with NULs. After a digit, NULs may have overwritten the rest of a number.
_PADDING = re.compile(rb'(?<=[^\d.,;\s\0])\0+(?=[,;"\t\r\n])')
_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 936, 949, 950, 850)), "mac_roman"]
# What other code pages look like when read as Western: runs of accents, or signs and odd capitals inside words.
_GARBLED = re.compile(r"[^\x00-\x7f\xa0]{4}|[a-zA-Z][¡-¬®-³¶¸-¿‚ƒ„†‡ˆ‰˜][a-zA-Z]|[a-z][ŠŽŸŒ]")
# Two of Unicode's noncharacters stand for damage, which is an error only in a cell that is used.
_INVALID, _NUL = "\ufdd0", "\ufdd1"
_MARKING = "semsyntax.mark"
codecs.register_error(_MARKING, lambda error: (_INVALID, error.end))  # type: ignore[attr-defined]


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """The whole of a short text."""
    decoder = Decoder(name, encoding)
    text = b"".join(decoder.blocks([content])).decode()
    for number, line in enumerate(text.split("\n"), 1):
        decoder.refuse_damage(line, number)
    return unicodedata.normalize("NFC", text)


def count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))  # four times as fast as bytes.count


def is_damaged(text: str) -> bool:
    return _INVALID in text or _NUL in text


class Decoder:
    """A code page is never guessed without a warning, which is given once however often the file is read."""

    def __init__(self, name: str, encoding: str | None) -> None:
        self.name, self._encoding = name, encoding
        self._declared: str | None = None
        self._guessed: str | None = None
        self.has_nul = False

    def blocks(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Blocks of whole lines. Only the last may lack its line end."""
        line, fenced = 1, False
        for block, last in _whole_lines(self._transcoded(iter(chunks)), self.name):
            if last:
                block = block.rstrip(b"\x1a\0")
            if b"\r" in block:
                block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if b"\0" in block:
                block = _PADDING.sub(b"", block)
            if not block.isascii():
                block = (block if self._declared else self._as_utf8(block, line)).replace(codecs.BOM_UTF8, b"")
            if b"\0" in block:
                block, self.has_nul = re.sub(rb"\0+", _NUL.encode(), block), True
            # Text may be copied with its Markdown code fence. The first line stays, empty, so that line numbers hold.
            if line == 1 and (opening := re.match(rb"(\s*)```\w* *(?=\n)", block)):
                block, fenced = opening[1] + block[opening.end() :], True
            if last and fenced and block.rstrip().endswith(b"\n```"):
                block = block.rstrip()[:-3]
            line += count_lines(block)
            yield block

    def refuse_damage(self, text: str, line: int) -> None:
        if _NUL in text:
            raise DataError(
                f"{self.name} has a NUL byte in line {line}: it is damaged, or not in a format that can be read."
            )
        if _INVALID not in text:
            return
        if self._declared:
            problem = f"is not valid {self._declared}. Save the file again as UTF-8"
        elif self._guessed == "utf-8":
            problem = "is not UTF-8, though the rest is. Retype its accented letters"
        else:
            problem = "is not UTF-8, and its code page is unclear. Name its `encoding`"
        raise DataError(f"Line {line} of {self.name} {problem}.")

    def _transcoded(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        first = next(chunks, b"")
        marked = next((codec for mark, codec in _MARKS if first.startswith(mark)), None)
        self._declared = marked or self._encoding or _unmarked_utf16(first)
        if self._declared is None:
            return chain([first], chunks)
        try:
            b"\n".decode(self._declared, "ignore")  # It also refuses the codecs that are not for text, such as zip.
        except (LookupError, ValueError):
            raise DataError(f"There is no text encoding named {self._encoding!r}. Try 'utf-8' or 'cp1252'.") from None
        return self._decoded(chain([first], chunks), self._declared)

    def _decoded(self, chunks: Iterator[bytes], codec: str) -> Iterator[bytes]:
        try:
            yield from (text.encode(errors="replace") for text in codecs.iterdecode(chunks, codec, _MARKING))
        except UnicodeError as error:  # UTF-16 and UTF-32 without a byte-order mark
            raise DataError(f"{self.name} is not valid {codec} ({error}). Leave `encoding` out.") from None

    def _as_utf8(self, block: bytes, line: int) -> bytes:
        if self._guessed in (None, "utf-8"):
            try:
                block.decode()
            except UnicodeDecodeError as error:
                self._guessed = self._guessed or self._guess(block, line + block.count(b"\n", 0, error.start))
            else:
                self._guessed = "utf-8"
                return block
        return block.decode(self._guessed or "utf-8", _MARKING).encode()

    def _guess(self, block: bytes, line: int) -> str:
        # Only the words with a byte beyond ASCII tell code pages apart; the numbers would drown them.
        lines = b"\n".join([row for row in block.splitlines() if not row.isascii()][:2000])
        words = b" ".join(dict.fromkeys(word for word in re.split(rb'[\s,;"]+', lines) if not word.isascii()))
        if b"\0" in block[:4096] or _is_mostly_utf8(words) or _is_mostly_utf8(block.partition(b"\n")[0]):
            return "utf-8"
        candidates = _likely_code_pages(words)
        codec = next((codec for codec in candidates if _INVALID not in block.decode(codec, _MARKING)), "cp1252")
        example = words.split()[0].decode(codec, "replace")[:40]
        warn(
            f"{self.name} is not UTF-8 and was read as {codec}, which gives {example!r} in line {line}. "
            "If that is wrong, name its `encoding` or save it as UTF-8.",
            DataWarning,
        )
        return codec


def _whole_lines(chunks: Iterator[bytes], name: str) -> Iterator[tuple[bytes, bool]]:
    """Each block, and whether it is the last. That one takes in a short remainder, so it holds the closing lines."""
    held, rest = next(chunks, b""), b""
    for chunk in chunks:
        if rest:
            # A carriage return at the very end may be the first half of a line end.
            cut = held.rfind(b"\n") + 1 or held.rstrip(b"\r").rfind(b"\r") + 1
            check_row(len(held) - cut, name)
            if cut:
                yield held[:cut], False
            held = held[cut:] + rest
        rest = chunk
    yield held + rest, True


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(words: bytes) -> bool:
    text = words.decode("utf-8", "replace")
    return sum(not letter.isascii() for letter in text) > 3 * text.count("\ufffd")


def _likely_code_pages(words: bytes) -> list[str]:
    western = words.decode("cp1252", "replace")
    if "\ufffd" not in western and not _GARBLED.search(western):
        return ["cp1252"]
    from charset_normalizer import from_bytes

    return [*(match.encoding for match in from_bytes(words, cp_isolation=_CODE_PAGES)), "cp1252"]
