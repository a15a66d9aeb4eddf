"""Tell a text file's encoding."""

import codecs

from skhawkes._errors import OptionError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
GUESSED_CODE_PAGE = "cp1252"


def encoding_of(head: bytes, given: str | None) -> str:
    """Return the encoding that a file's first bytes declare or suggest."""
    if marked := [name for mark, name in _MARKS.items() if head.startswith(mark)]:
        return marked[0]
    if given:
        try:
            "".encode(given)  # which a codec that is not for text refuses
            return codecs.lookup(given).name
        except LookupError:
            message = f"encoding={given!r} is unknown. Try 'utf-8' or 'cp1251'."
            raise OptionError(message, "encoding") from None
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if 0 < len(high_bytes) < 2 * high_bytes.count(0) and b"\0\0\0" not in head:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return GUESSED_CODE_PAGE
    return "utf-8"


def decoded(content: bytes, given: str | None) -> tuple[str, bool]:
    """Return a whole file's text, and whether its code page was only guessed."""
    codec = encoding_of(content, given)
    is_guessed = codec == GUESSED_CODE_PAGE and not given
    try:
        return content.decode(codec, "replace" if is_guessed else "strict"), is_guessed
    except UnicodeError as error:
        raise OptionError(f"It is not valid {codec}. Give its encoding.", "encoding") from error
