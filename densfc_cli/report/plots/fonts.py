"""Fonts for names in scripts that matplotlib's default font lacks."""

import contextlib
import logging

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

_DEFAULT_FAMILY = "DejaVu Sans"
_LAST_RESORT = "Last Resort"  # this font of matplotlib's has every character, as a box


def cover_every_script(figure: Figure, file_name: str) -> None:
    """Let text fall back on whichever installed fonts have its characters, and warn of those that none has."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    characters = {character for text in texts for character in text.get_text() if character > "~"}
    families, lacking = _families_for(characters)
    for text in texts:
        text.set_fontfamily(families)
    if lacking:
        logging.getLogger("densfc").warning(
            "%s shows boxes for %s, which matplotlib knows no font for; plot to .svg, or install one such as Noto Sans",
            file_name,
            "".join(sorted(lacking)[:10]),
        )


def _families_for(characters: set[str]) -> tuple[list[str], set[str]]:
    """Font families that have these characters between them, sans-serif ones first, and the characters left over."""
    families = [_DEFAULT_FAMILY]
    lacking = _missing_from(font_manager.findfont(_DEFAULT_FAMILY), characters)
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if not lacking:
            break
        if font.style != "normal" or font.name.startswith((_LAST_RESORT, *families)):
            continue
        with contextlib.suppress(OSError, RuntimeError):
            still_lacking = _missing_from(font.fname, lacking)
            if still_lacking != lacking:
                families.append(font.name)
                lacking = still_lacking
    return families, lacking


def _missing_from(font_path: str, characters: set[str]) -> set[str]:
    font = font_manager.get_font(font_path)
    return {character for character in characters if not font.get_char_index(ord(character))}
