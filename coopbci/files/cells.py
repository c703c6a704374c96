"""Users' text in CSV files."""

FORMULA_STARTS = ("=", "+", "-", "@")


def text_cell(text: str) -> str:
    """Return `text` as one CSV cell on one line, which a spreadsheet will not run as a formula."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if text.lstrip().startswith(FORMULA_STARTS):
        text = "'" + text
    if any(mark in text for mark in ',;"'):
        return '"' + text.replace('"', '""') + '"'
    return text
