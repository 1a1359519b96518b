"""The headings of jumps at default, and the factors that they name."""

import re

from app.sheets.words import CURRENCIES, split_heading

JUMPS = "default_jumps"
# `Devaluation` and `Drop` are not among these: they leave open which way the quote moves.
_JUMP = r"(?:(?:fx|equity|commodity)[ _])?(?:default[ _])?jumps?(?:[ _](?:at|on)[ _]default|[ _]size)?"
_HEADINGS = (rf"{_JUMP}[ _.:]+(?:in |of )?\(?(.+?)\)?", rf"(.+?)[ _]{_JUMP}")
_UNIT = re.compile(r" ?(?:[(\[（](?:in )?(?:%|pct|percent|bps?|decimal)[)\]）]|(?:\bin )?%)", re.IGNORECASE)


def factor_of(text: str) -> str | None:
    """`FX:USDBRL`, `usd/brl` or `EQ:ACME`, as the API spells it."""
    if pair := re.fullmatch(
        r"(?:fx ?[: _] ?)?([a-z]{3})[/ _-]?([a-z]{3})", text := text.strip(), re.IGNORECASE
    ):
        is_pair = ":" in text or any(re.fullmatch(CURRENCIES, each.lower()) for each in pair.groups())
        return f"FX:{pair[1]}{pair[2]}".upper() if is_pair else None
    named = re.fullmatch(r"(eq|com|ir|credit) ?: ?(.+)", text, re.IGNORECASE)
    return f"{named[1].upper()}:{named[2]}" if named else None


def jump_path(heading: str) -> str | None:
    """`USD/BRL Jump (%)` as `default_jumps.FX:USDBRL`."""
    text = _UNIT.sub("", heading).strip()
    for pattern in _HEADINGS:
        if (found := re.fullmatch(pattern, text, re.IGNORECASE)) and (factor := factor_of(found[1])):
            return f"{JUMPS}.{factor}"
    return None


def jump_unit(heading: str) -> str:
    """Only one that stands apart from the factor, as `EQ:BP` is not in basis points."""
    return split_heading(found[0]).unit if (found := _UNIT.search(heading)) else ""
