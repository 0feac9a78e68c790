"""The colours of every picture and of the page."""

import numpy as np

INK = "#20262c"
MUTED = "#66707a"
EDGE = "#7d868f"
CUT_EDGE = "#b9c0c7"
OUTLINE = INK + "59"  # of a dot; it is partly transparent
PLAIN = "#0072b2"  # of a dot, when nothing colours it
OTHER = "#c4c9ce"  # of the values that are too rare for a colour of their own
NO_VALUE = "#f1f3f4"
ALONE = OTHER  # of a vertex that is in no cluster with others

# Okabe and Ito's colours, and three darker ones. They stay apart under each kind of colour blindness.
CATEGORIES = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#332288",
    "#f0e442",
    "#882255",
    "#5c4a12",
)
PALE = tuple(
    "#" + bytes(255 - (255 - channel) * 3 // 8 for channel in bytes.fromhex(colour[1:])).hex() for colour in CATEGORIES
)

# Even steps along viridis, by Stéfan van der Walt and Nathaniel Smith. It also works in grey.
_RAMP = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725")


def ramp(count: int) -> list[str]:
    """Return so many colours, from dark to light."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAMP]).T
    places = np.linspace(0, len(_RAMP) - 1, count) if count > 1 else np.full(count, len(_RAMP) // 2)
    mixed = np.stack([np.interp(places, range(len(_RAMP)), channel) for channel in channels], 1)
    return ["#" + colour.tobytes().hex() for colour in mixed.round().astype(np.uint8)]
