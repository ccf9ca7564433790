"""Bytes in any common encoding, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from densfc_cli.core.errors import InputError
from densfc_cli.io import limits
from densfc_cli.io.vocabulary import KNOWN, SPELLINGS, month_number, plain

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Which of every four bytes are zero in mostly ASCII text.
_ENCODING_BY_ZEROS = {(1, 3): "utf-16-le", (0, 2): "utf-16-be", (1, 2, 3): "utf-32-le", (0, 1, 2): "utf-32-be"}
_ZEROS_SAMPLE_BYTES = 400
_ZEROS_SHARE = 0.15  # of the sample, of which one of the four positions is a quarter

# Python's name for each, and the user's. In a tie, the earlier wins.
_CODE_PAGES = {
    "cp1252": "Windows-1252",
    "gb18030": "GBK",
    "cp932": "Shift-JIS",
    "cp949": "EUC-KR",
    "cp950": "Big5",
    "euc_jp": "EUC-JP",
    "cp1251": "Windows-1251",
    "koi8_r": "KOI8-R",
    "cp866": "code page 866",
    "cp1250": "Windows-1250",
    "cp1254": "Windows-1254",
    "cp850": "code page 850",
    "mac_roman": "Mac Roman",
}
# From the surrogate that Python puts for a byte that is no UTF-8, to that byte's letter in Windows-1252.
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_BETWEEN_WORDS = r"[\x00-@\[-`{-\x7f\u3000（）]+"  # ASCII but for its letters, and wide spaces and brackets
_DOS_END_OF_FILE = b"\x1a"
_SAMPLE_BYTES = 4096
_SAMPLE_LINES = 100


class Decoder:
    """Reads one file once. The first text that is not ASCII decides the encoding."""

    def __init__(self, file: object) -> None:
        self._file = file
        self._encoding: str | None = None
        self.code_page: str | None = None  # the name of one that the file's words have shown
        self.is_sure = True  # or else some names may be garbled

    def blocks(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        start = b""
        for chunk in chunks:
            start += chunk
            if len(start) >= _SAMPLE_BYTES:
                break
        if wide_encoding := _wide_encoding(start):
            self._encoding = "utf-8"
            texts = codecs.iterdecode(chain([start], chunks), wide_encoding, errors="replace")
            chunks = (text.encode() for text in texts)
            start = next(chunks, b"")
        if b"\0" in start[:_SAMPLE_BYTES]:
            raise InputError(f"{self._file} is neither text nor Parquet. Unpack it, or save it as CSV.")
        for block in self._whole_lines(chain([start], chunks)):
            yield block if block.isascii() else self._as_utf8(block)

    def _whole_lines(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        unfinished = b""
        for chunk in chunks:
            if len(unfinished) + len(chunk) > limits.LONGEST_LINE:
                line_end = re.search(rb"[\r\n]", chunk)
                limits.check_line(self._file, len(unfinished) + (line_end.start() if line_end else len(chunk)))
            # A carriage return at the very end may be half of a line end.
            cut = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
            if cut:
                yield b"".join((unfinished, memoryview(chunk)[:cut]))
                unfinished = chunk[cut:]
            else:
                unfinished += chunk
        if last_line := unfinished.rstrip(_DOS_END_OF_FILE):
            yield last_line + b"\n"

    def _as_utf8(self, block: bytes) -> bytes:
        # Files that were joined end to end have a byte-order mark at each seam.
        block = block.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        if self._encoding is None and not block.isascii():
            self._choose_encoding(block)
        if self._encoding not in ("utf-8", None):
            return block.decode(self._encoding, errors="replace").encode()
        if _is_utf8(block):
            return block
        self.is_sure = False
        return block.decode(errors="surrogateescape").translate(_STRAY_BYTES).encode()

    def _choose_encoding(self, block: bytes) -> None:
        """UTF-8, or the code page in which most words are names of columns or months. Digits are the same in all."""
        foreign_lines = (line[:_SAMPLE_BYTES] for line in block.splitlines() if not line.isascii())
        sample = b"\n".join(islice(foreign_lines, _SAMPLE_LINES))
        if _is_utf8(block) or _is_utf8_but_for_strays(sample):
            self._encoding = "utf-8"
            return
        scores = {page: _count_known_words(sample.decode(page, errors="replace")) for page in _CODE_PAGES}
        best_score = max(scores.values())
        best_pages = [page for page, score in scores.items() if score == best_score]
        self._encoding = best_pages[0]
        self.is_sure = best_score > 0 and len(best_pages) == 1
        self.code_page = _CODE_PAGES[self._encoding] if best_score else None


def count_lines(block: bytes) -> int:
    """The number of line ends: LF, CR and LF, or CR alone."""
    codes = np.frombuffer(block, np.uint8)
    ends_line = codes == ord("\n")
    if b"\r" in block:
        is_return = codes == ord("\r")
        ends_line[:-1] |= is_return[:-1] > ends_line[1:]  # a return, and no feed after it
        ends_line[-1] |= is_return[-1]
    return int(np.count_nonzero(ends_line))


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or else by where the zero bytes lie."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    sample = start[:_ZEROS_SAMPLE_BYTES]
    zeros = tuple(position for position in range(4) if sample[position::4].count(0) > _ZEROS_SHARE * len(sample))
    return _ENCODING_BY_ZEROS.get(zeros)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _is_utf8_but_for_strays(data: bytes) -> bool:
    """Whether at most a quarter of the letters beyond ASCII are broken."""
    letters = [letter for letter in data.decode(errors="replace") if not letter.isascii()]
    return 4 * letters.count("\N{REPLACEMENT CHARACTER}") <= len(letters)


def _count_known_words(text: str) -> int:
    """A name of a column or month counts once, and a word with the very accents of the vocabulary once more."""
    # Stray accents and signs drop out of a plain name, so only words that are letters throughout count.
    words = {word for word in re.split(_BETWEEN_WORDS, text) if len(word) > 1 and word.isalpha() and not word.isascii()}
    known = sum(plain(word) in KNOWN or month_number(word) is not None for word in words)
    spelled_right = sum(word.casefold() in SPELLINGS for word in words)
    return known + spelled_right
