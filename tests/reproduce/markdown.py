"""Measurements as text."""

import textwrap


def table(headings, rows):
    lines = ["| " + " | ".join(map(str, cells)) + " |" for cells in (headings, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(headings), *lines[1:]])


def paragraph(text):
    return textwrap.fill(text, 105, break_long_words=False, break_on_hyphens=False)


def stacked(*pieces):
    return "\n\n".join(pieces)


def with_error(value, error, digits=1, sign=""):
    return f"{value:{sign}z.{digits}f} ± {error:.{digits}f}"


def percent(share):
    """With enough digits that nearly all is never shown as all."""
    digits = 1
    while share < 1 and round(100 * share, digits) == 100:
        digits += 1
    return "100%" if share == 1 else f"{share:.{digits}%}"


def in_words(name):
    return name.replace("_", " ").capitalize()
