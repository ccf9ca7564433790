"""Fonts for names in scripts that matplotlib's own font lacks."""

import contextlib
import logging

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

_OWN = "DejaVu Sans"


def cover_every_script(figure: Figure, name: str) -> None:
    """Let text fall back on whichever installed fonts have its characters, and warn of those that none has."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    lacking = _lacking(font_manager.findfont(_OWN), {sign for text in texts for sign in text.get_text() if sign > "~"})
    families = [_OWN]
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if not lacking:
            break
        # matplotlib's font of last resort has every character, as a box.
        if font.style == "normal" and not font.name.startswith(("Last Resort", *families)):
            with contextlib.suppress(OSError, RuntimeError):
                if (left := _lacking(font.fname, lacking)) != lacking:
                    families, lacking = [*families, font.name], left
    for text in texts:
        text.set_fontfamily(families)
    if lacking:
        logging.getLogger("densfc").warning(
            "%s shows boxes for %s, which matplotlib knows no font for; plot to .svg, or install one such as Noto Sans",
            name,
            "".join(sorted(lacking)[:10]),
        )


def _lacking(path: str, signs: set[str]) -> set[str]:
    font = font_manager.get_font(path)
    return {sign for sign in signs if not font.get_char_index(ord(sign))}
