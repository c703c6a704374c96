"""The markers that say what a speller showed, in a live stream or in a file."""

FLASH = "flash/"
"""`flash/GHIJKL` names the keys that lit, with one character for each."""

FLICKER = "flicker/"
"""`flicker/12/abc` says that the box with those keys starts to flicker at that rate."""

TARGET = "target/"
"""`target/H` opens a selection and names the key that was meant."""

NONE = "none"
"""In place of a key: the person was not choosing."""

REST = "rest"
"""An SSVEP trial with no box looked at. Any other is labelled with its rate in Hz."""

START, STOP = "start", "stop"
"""A selection's first frame of flashes or flicker, and the first without."""
