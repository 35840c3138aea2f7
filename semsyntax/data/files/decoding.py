"""Bytes -> text, whichever program saved them."""

import codecs
import re
import unicodedata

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


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """The text, with "\\n" for every line end. A code page is never guessed without a warning."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(content)
    if codec is None and b"\0" in content:
        content = _PADDING.sub(b"", content.rstrip(b"\0"))
        if b"\0" in content:
            line = content.count(b"\n", 0, content.index(b"\0")) + 1
            raise DataError(
                f"{name} has a NUL byte in line {line}: it is damaged, or not in a format that can be read."
            )
    try:
        text = content.decode(codec or "utf-8")
    except LookupError:
        raise DataError(f"There is no text encoding named {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if codec:
            raise DataError(f"Line {line} of {name} is not valid {codec}. Save the file again as UTF-8.") from None
        text = _decode_code_page(content, name, line)
    text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", _without_fence(text))


def _without_fence(text: str) -> str:
    """Text copied with its Markdown code fence. The first line stays, empty, so that line numbers hold."""
    opening, body = re.match(r"(\s*)```\w* *(?=\n)", text), text.rstrip()
    return opening[1] + body[opening.end() : -3] if opening and body.endswith("\n```") else text


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_code_page(content: bytes, name: str, line: int) -> str:
    # Only the words with a byte beyond ASCII tell code pages apart; the numbers would drown them.
    lines = b"\n".join([row for row in content.splitlines() if not row.isascii()][:2000])
    words = b" ".join(dict.fromkeys(word for word in re.split(rb'[\s,;"]+', lines) if not word.isascii()))
    if _is_mostly_utf8(words):
        raise DataError(f"Line {line} of {name} is not UTF-8, though the rest is. Retype its accented letters.")
    for codec in _likely_code_pages(words):
        try:
            text = content.decode(codec)
        except UnicodeDecodeError:
            continue
        example = words.split()[0].decode(codec, "replace")[:40]
        warn(
            f"{name} is not UTF-8 and was read as {codec}, which gives {example!r} in line {line}. "
            "If that is wrong, name its `encoding` or save it as UTF-8.",
            DataWarning,
        )
        return text
    raise DataError(f"Line {line} of {name} is not UTF-8, and its code page is unclear. Name its `encoding`.")


def _is_mostly_utf8(words: bytes) -> bool:
    text = words.decode("utf-8", "replace")
    return sum(not letter.isascii() for letter in text) > 3 * text.count("\ufffd")


def _likely_code_pages(words: bytes) -> list[str]:
    western = words.decode("cp1252", "replace")
    if "\ufffd" not in western and not _GARBLED.search(western):
        return ["cp1252"]
    from charset_normalizer import from_bytes

    return [*(match.encoding for match in from_bytes(words, cp_isolation=_CODE_PAGES)), "cp1252"]
