"""Other people's text, made safe to show."""


def printable(text: str, keep: str = "") -> str:
    """Return `text` with a space for each control character but those in `keep`.

    They would command a terminal, end a cell or an annotation, or make a drawing invalid.
    """
    return "".join(letter if letter.isprintable() or letter in keep else " " for letter in text)
