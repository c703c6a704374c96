"""Users' text in CSV files."""

from coopbci.text import printable

FORMULA_STARTS = ("=", "+", "-", "@")


def text_cell(text: str) -> str:
    """Return `text` as one CSV cell on one line, which a spreadsheet will not run as a formula."""
    text = printable(text)
    if text.lstrip().startswith(FORMULA_STARTS):
        text = "'" + text
    if any(mark in text for mark in ',;"'):
        return '"' + text.replace('"', '""') + '"'
    return text


def unguarded(cell: str) -> str:
    """Return the text of a cell without the apostrophe that `text_cell` put before a formula."""
    return cell[1:] if cell[:1] == "'" and cell[1:].lstrip().startswith(FORMULA_STARTS) else cell
