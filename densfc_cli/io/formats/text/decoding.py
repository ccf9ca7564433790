"""Bytes in any common encoding, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from densfc_cli.core.errors import InputError
from densfc_cli.io import limits
from densfc_cli.io.vocabulary import KNOWN, SPELLINGS, month_number, plain

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SAMPLE_BYTES, _SAMPLE_LINES = 4096, 100


class Decoder:
    """Reads one file once. The first text that is not ASCII decides the encoding."""

    def __init__(self, file: object) -> None:
        self._file = file
        self._encoding: str | None = None
        self.code_page: str | None = None  # the name of one that the file's words have shown
        self.is_sure = True  # or else some names may be garbled

    def blocks(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        start = b""
        while len(start) < _SAMPLE_BYTES and (chunk := next(chunks, b"")):
            start += chunk
        if wide := _wide_encoding(start):
            self._encoding = "utf-8"
            chunks = (text.encode() for text in codecs.iterdecode(chain([start], chunks), wide, errors="replace"))
            start = next(chunks, b"")
        if b"\0" in start[:_SAMPLE_BYTES]:
            raise InputError(f"{self._file} is neither text nor Parquet. Unpack it, or save it as CSV.")
        for block in self._whole_lines(chain([start], chunks)):
            yield block if block.isascii() else self._as_utf8(block)

    def _whole_lines(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        rest = b""
        for chunk in chunks:
            # A carriage return at the very end may be half of a line end.
            cut = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
            if len(rest) + len(chunk) > limits.LONGEST_LINE:
                end = re.search(rb"[\r\n]", chunk)
                limits.check_line(self._file, len(rest) + (end.start() if end else len(chunk)))
            if cut:
                yield b"".join((rest, memoryview(chunk)[:cut]))
            rest = chunk[cut:] if cut else rest + chunk
        if rest := rest.rstrip(b"\x1a"):
            yield rest + b"\n"

    def _as_utf8(self, block: bytes) -> bytes:
        # Files that were joined end to end have a mark at each seam.
        block = block.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        if self._encoding is None:
            self._choose(block)
        if self._encoding not in ("utf-8", None):
            return block.decode(self._encoding, errors="replace").encode()
        if _is_utf8(block):
            return block
        self.is_sure = False
        return block.decode(errors="surrogateescape").translate(_STRAYS).encode()

    def _choose(self, block: bytes) -> None:
        """The code page in which most words are names of columns or months. Digits are the same in all."""
        if block.isascii():
            return
        foreign = (line[:_SAMPLE_BYTES] for line in block.splitlines() if not line.isascii())
        sample = b"\n".join(islice(foreign, _SAMPLE_LINES))
        letters = [letter for letter in sample.decode(errors="replace") if not letter.isascii()]
        if _is_utf8(block) or 4 * letters.count("\ufffd") <= len(letters):  # a stray byte makes no code page
            self._encoding = "utf-8"
            return
        scores = {page: _known_words(sample.decode(page, errors="replace")) for page in _CODE_PAGES}
        best = [page for page, score in scores.items() if score == max(scores.values())]
        self._encoding = best[0]
        self.is_sure = scores[best[0]] > 0 and len(best) == 1
        self.code_page = _CODE_PAGES[best[0]] if scores[best[0]] else None


def count_lines(block: bytes) -> int:
    codes = np.frombuffer(block, np.uint8)
    feeds = codes == ord("\n")
    if b"\r" in block:
        returns = codes == ord("\r")
        feeds[:-1] |= returns[:-1] > feeds[1:]
        feeds[-1] |= returns[-1]
    return int(np.count_nonzero(feeds))


def _wide_encoding(start: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    sample = start[:400]
    zeros = [sample[place::4].count(0) > 0.15 * len(sample) for place in range(4)]
    patterns = {"0101": "utf-16-le", "1010": "utf-16-be", "0111": "utf-32-le", "1110": "utf-32-be"}
    return patterns.get("".join(str(int(zero)) for zero in zeros))


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _known_words(text: str) -> int:
    # Stray accents and signs drop out of a plain name, so only words that are letters throughout count.
    words = {word for word in re.split(r"[\x00-@\[-`{-\x7f\u3000（）]+", text) if word.isalpha() and not word.isascii()}
    known = [word for word in words if len(word) > 1 and (plain(word) in KNOWN or month_number(word))]
    return len(known) + sum(len(word) > 1 and word.casefold() in SPELLINGS for word in words)
