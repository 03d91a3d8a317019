"""From text in any encoding to tidy UTF-8."""

import codecs
import re
from dataclasses import dataclass

import charset_normalizer

from edyn_core.base.wording import quoted
from edyn_core.data.tables.column import tidy
from edyn_core.errors import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_BYTES = 2**16  # from which a code page is guessed; a limit on time
# Bytes that are not UTF-8 arrive as lone surrogates, and are taken to be Western European.
_STRAY = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


@dataclass(frozen=True)
class Text:
    utf8: bytes
    encoding: str  # of the file
    remarks: tuple[str, ...] = ()


def decode(content: bytes, encoding: str | None) -> Text:
    """Return the text, with a remark if its encoding is in doubt.

    A code page spells digits and separators as ASCII does, so a wrong guess alters no number.
    """
    known = encoding or _marked(content)
    if known is None and content.isascii():
        return Text(content.replace(b"\0", b""), "utf-8")
    name = known or _guess(content)
    text = _decoded(content, name)

    stray = _STRAY.search(text)
    is_guessed_code_page = known is None and name != "utf-8"
    doubtful = re.search(r"[^\0-\x7f]", text) if is_guessed_code_page else stray
    if stray:
        text = text.translate(_WESTERN)
    remarks = (_doubt(text, doubtful.start(), name),) if doubtful else ()
    return Text(tidy(text).encode(), name, remarks)


def _decoded(content: bytes, name: str) -> str:
    try:
        lenient = codecs.lookup(name).name in ("utf-8", "cp1252")
        return content.decode(name, "surrogateescape" if lenient else "strict")
    except UnicodeError:
        raise DataError(
            f"The file is not text in the encoding {quoted(name)}. "
            "Choose another encoding, or save it as CSV UTF-8."
        ) from None
    except (LookupError, ValueError):
        raise DataError(f"There is no encoding {quoted(name)}. Try utf-8, utf-16 or cp1252.") from None


def _marked(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero in every second byte of UTF-16."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(content: bytes) -> str:
    """Return the name of the encoding that the bytes most likely have."""
    text = content.decode("utf-8", "surrogateescape")
    n_valid = len(content) - len(text)  # continuation bytes of well-formed letters
    n_stray = len(text) - len(content.decode("utf-8", "ignore"))
    if n_valid >= n_stray:
        return "utf-8"
    first = re.search(rb"[\x80-\xff]", content)
    start = max(content.rfind(b"\n", 0, first.start() if first else 0), 0)
    head = content[start : start + _SAMPLE_BYTES]
    runs = re.findall(rb"[\x80-\xff]+", head)
    if sum(map(len, runs)) <= 2 * len(runs):  # accents among plain letters
        return "cp1252"
    foreign = re.findall(rb"[\x80-\xff][\x40-\xff ]*", head)
    sample = b" ".join(dict.fromkeys(foreign[:-1] or foreign))
    likely = [match.encoding for match in charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_SCRIPTS)]
    # A few names tell the East Asian code pages apart less well than a year with its sign does.
    dated = [name for name in _OTHER_SCRIPTS if re.search(r"\d{4}[年년]", head.decode(name, "replace"))]
    for name in dated + likely:
        try:
            content.decode(name)
        except UnicodeError:
            continue
        return name
    return "cp1252"


def _doubt(text: str, position: int, name: str) -> str:
    before = re.split(r'[,;\t"\r\n]', text[max(position - 30, 0) : position])[-1]
    after = re.split(r'[,;\t"\r\n]', text[position : position + 30])[0]
    line = 1 + max(text.count("\n", 0, position), text.count("\r", 0, position))
    how = "is partly not UTF-8" if name == "utf-8" else f"does not say its encoding and was read as {name}"
    return (
        f"The file {how}, so that line {line} has {quoted(before + after)}. "
        "If such letters look wrong, set the encoding. No number depends on it."
    )
