"""A file's bytes, and their text."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

from jstl_bayes.formats.doubt import confirm, cure
from jstl_bayes.formats.reading import MAX_BYTES, MAX_ROWS, Reading

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
USUAL_ENCODINGS = ["cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "big5"]
SAMPLE_BYTES = 1_000_000


def read_bytes(path: Path, reading: Reading) -> bytes:
    """The whole file, unless it is beyond the limit."""
    try:
        reading.limit(path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)  # A pipe has no size to check beforehand.
    except OSError as error:
        raise reading.error(f"cannot be read ({error.strerror}). Check the path.") from None
    reading.limit(len(content), MAX_BYTES, "bytes")
    return content


def as_utf8(content: bytes, reading: Reading) -> bytes:
    """The same text in UTF-8, without a byte-order mark or padding."""
    encoding = reading.options.encoding or _encoding(content, reading)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise reading.error(f"{encoding!r} is not an encoding. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise reading.error(
            f"a character is not valid {encoding}. Retype it, or name the file's encoding.",
            cure("If it is from Windows", encoding="cp1252"),
            rows=content.count(b"\n", 0, getattr(error, "start", 0)) + 1,
        ) from None
    text = text.removeprefix("\ufeff").replace("\0", "").rstrip("\x1a")
    if not text or text.isspace():
        raise reading.error("the file is empty. Export it again.")
    reading.limit(max(text.count("\n"), text.count("\r")) - 100, MAX_ROWS, "rows")
    return text.encode(errors="replace")


def lines(content: bytes) -> Iterator[str]:
    """The lines of UTF-8 text, each with its line end, of whichever kind."""
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")


def _encoding(content: bytes, reading: Reading) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    top = content[:4000]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if top[high::2].count(0) > len(top) / 3 and top[low::2].count(0) < len(top) / 20:
            return encoding
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", top)) > len(top) / 50:
        raise reading.error("this is neither text nor a spreadsheet. Save it as CSV or xlsx.")
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
        if _mostly_utf8(content[max(start - SAMPLE_BYTES, 0) : start + SAMPLE_BYTES]):
            return "utf-8"
        return _code_page(content[start : start + SAMPLE_BYTES], reading)
    return "utf-8"


def _mostly_utf8(sample: bytes) -> bool:
    text = sample.decode("utf-8", errors="replace")
    return len(re.findall(r"[^\x00-\x7f]", text)) > 3 * text.count("\ufffd")


def _code_page(sample: bytes, reading: Reading) -> str:
    """Guess a legacy code page. Only names can depend on the guess: digits are the same in all."""
    encoding = "cp1252"
    # Western text has its accented letters singly, and too few of them for a detector.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        from charset_normalizer import from_bytes

        foreign = b"\n".join(line for line in sample.splitlines() if not line.isascii())
        best = from_bytes(foreign, cp_isolation=USUAL_ENCODINGS).best()
        encoding = best.encoding if best else "latin-1"
    reading.doubt(
        f"The file is not UTF-8, and its encoding was guessed to be {encoding}. Check the "
        "spelling of names, and give another encoding if they are garbled.",
        confirm(encoding=encoding),
    )
    return encoding
