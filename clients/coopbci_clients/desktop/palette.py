"""The colours of every window. The hues follow Okabe and Ito, for colour-blind viewers."""

Colour = tuple[int, int, int] | tuple[int, int, int, int]

BACKGROUND = (16, 21, 30)
PANEL = (29, 37, 51)
LINE = (66, 79, 100)
MUTED = (160, 172, 190)
TEXT = (242, 245, 250)

ORANGE = (230, 159, 0)
SKY = (86, 180, 233)
GREEN = (0, 178, 130)
YELLOW = (240, 228, 66)
RED = (233, 104, 20)
PINK = (204, 121, 167)


def colour_of(code: str) -> Colour:
    """Turn `#rrggbb` into numbers."""
    red, green, blue = bytes.fromhex(code[1:])
    return red, green, blue
