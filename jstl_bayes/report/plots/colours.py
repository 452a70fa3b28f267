"""Every colour that a plot uses, named by its one meaning. No other module may name a colour.

Series that share a meaning differ in their shade and their marker, so none is told by hue alone.
"""

import numpy as np

KNOWN = "#000000"  # the data, and the truth where it is known
CHANCE = "#C9C9C9"  # the range that chance alone gives
RECYCLED = "#E78AC3"  # records of animals that had been tagged before
NEW = "#D9CBA3"  # records of animals that had not
EMPTY = "#FFFFFF"
GROUPS = ("#762A83", "#00A3A3", "#A89400", "#B0123F")  # by their order in the data

# From the darkest shade, through the one that a lone series has, to the lightest.
WITH_RECYCLING = ("#0B3A8C", "#0B74CC", "#86C2F2")  # estimates by a model with recycling
WITHOUT_RECYCLING = ("#7A2E00", "#D95F00", "#FBB268")  # estimates by one without it
AGES = ("#0B3D14", "#2F9135", "#93D174")  # animals' age classes, the oldest darkest
SIMULATED = ("#2E2E2E", "#666666", "#999999")  # what is summarised over many simulated studies

type Ramp = tuple[str, str, str]


def shades(ramp: Ramp, count: int) -> list[str]:
    """``count`` shades from dark to light. One or two start from the ramp's middle."""
    places = [1.0, 2.0][:count] if count < 3 else np.linspace(0, 2, count).tolist()
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    return [
        "#" + bytes(round(np.interp(place, range(3), c)) for c in channels).hex().upper()
        for place in places
    ]


def of_model(recycling: bool, count: int = 1) -> list[str]:
    """The colours of ``count`` series of estimates by a model with recycling, or without."""
    return shades(WITH_RECYCLING if recycling else WITHOUT_RECYCLING, count)


def of_age(age: int, classes: int) -> str:
    return shades(AGES, classes)[classes - 1 - age]
