"""Text from bytes, in whatever encoding a user's tool saved it."""

import codecs
import logging

from protocol.errors import BadInput

log = logging.getLogger("bucketsim")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp932", "gb18030", "cp949", "cp950"]


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text, with every line ending as a line feed. A guessed code page is logged."""
    chosen = encoding or _marked(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise BadInput(f'{name}: there is no encoding "{encoding}". Try cp1252.') from None
    except UnicodeError:
        if chosen:
            raise BadInput(f"{name} is not valid {chosen}. Save it as UTF-8.") from None
        chosen = _code_page(data)
        text = data.decode(chosen, "replace")
        log.warning("%s is not UTF-8, and was read as %s.", name, chosen)
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    # Western text has accents here and there; other scripts have whole words of high bytes.
    high = bytes(byte > 127 for byte in data[:200_000])
    if high.count(b"\1\1\1") * 6 <= sum(high) and not set(data) & {0x81, 0x8D, 0x8F, 0x90, 0x9D}:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
