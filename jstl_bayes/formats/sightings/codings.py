"""What a digit above 1 means: two tags, a state, a loss on capture, or not seen.

Programs differ, and the histories themselves rule out most of the meanings.
"""

from dataclasses import replace

import numpy as np

from jstl_bayes.arrays import Bools
from jstl_bayes.formats.doubt import ROWS, Cure, confirm, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sightings.written import Written
from jstl_bayes.formats.spelling.sightings import MISSED
from jstl_bayes.histories import codes
from jstl_bayes.histories.validity import tag_reappears

CHANCE = 0.005
"""A code that ends its histories by a smaller chance than this is a loss on capture."""


def as_coded(written: Written, width: int | None, reading: Reading) -> tuple[Written, Bools]:
    """The histories in 1 and 0 as the option ``codes`` says, and the rows lost on capture."""
    if width == 2 or reading.options.tags == 2 or reading.options.tag_counts:
        raise reading.error("the option codes is for one tag, and one digit an occasion. Omit it.")
    text, dead = written.text.copy(), np.zeros(written.text.shape, dtype=bool)
    for code, meaning in reading.options.codes:
        here = written.has(code)
        text[here] = ord("0" if meaning == "unseen" else "1")
        dead |= here & (meaning == "dead")
        reading.notes.append(f"As asked, {code.upper()} is {meaning}: {here.sum():,} cells.")
    written = replace(written, text=text)
    written.refuse(
        dead & _followed(written), "an animal is seen after its code for dead. Correct it.", reading
    )
    return written, dead.any(axis=1)[written.index]


def refuse_states(written: Written, reading: Reading, mark: bool) -> None:
    """In a ``mark`` file, 2 is a state unless the options say otherwise."""
    counts = not mark or reading.options.tag_counts
    strange = ~written.has("01bur.2" if counts else "01bur.")
    if reading.options.tag_counts or written.has("2").any() or not written.has("1").any():
        strange |= written.has("r")
    if not strange.any():
        return
    symbols = [chr(symbol).upper() for symbol in np.unique(written.text[strange]).tolist()]
    states = symbols + ["2"] * bool(counts and written.has("2").any())
    states += [letter.upper() for letter in "bu" if written.has(letter).any()] * symbols[
        0
    ].isalpha()
    said = [f"{code}:{meaning}" for code, meaning in reading.options.codes]
    cures = [cure("To ignore the states", codes=said + [f"{state}:seen" for state in states])]
    if symbols == ["2"]:
        cures = _meanings_of_two(written) + cures
    written.refuse(
        strange,
        f"the histories hold {', '.join(symbols)}. Multistate data cannot be fitted. If it is a "
        "typing error, correct it.",
        reading,
        *cures,
    )


def doubt_tag_counts(written: Written, reading: Reading) -> None:
    """Question histories of 0, 1 and 2 in which 2 does not behave as two tags do."""
    weights, twos, stated = written.weights(), written.has("2"), reading.options.tag_counts
    sightings = written.singles()
    seen = np.where(sightings == MISSED, codes.NOT_SEEN, sightings).astype(np.uint8)
    rising = weights[tag_reappears(seen)].sum()
    recaptured = weights[np.count_nonzero(seen, axis=1) > 1].sum()
    often_rises = rising >= max(3, 0.15 * recaptured)
    reading.notes.append("Each digit is the number of tags seen: left and right are not known.")
    if often_rises and not written.has("0").any():
        told = "the histories hold 1 and 2 but no 0, so one of them may mean not seen, as in JAGS."
        cures = _meanings_of_two(written)
        if not stated:
            written.refuse(twos, told, reading, *cures)
        others = (replace(each, options={**each.options, "tag_counts": None}) for each in cures)
        reading.doubt(f"Tags come back, and {told}", *others)
    elif not stated and _two_ends_histories(written):
        reading.doubt(
            f"No animal is seen again after a 2 ({ROWS}), so it does not seem to count tags.",
            cure("If it is a loss on capture, as in R's mra", sure=True, codes="2:dead"),
            confirm("If it counts tags", tag_counts=True),
            rows=written.rows_with(twos),
            contradictions=len(written.rows_with(twos)),
        )
    elif not stated and (often_rises or weights[twos.any(axis=1)].sum() < weights.sum() / 50):
        written.refuse(
            twos,
            "a 2 is too rare here, or follows a 1 too often, to be plainly a count of tags. "
            "Multistate data cannot be fitted. Correct it if it is a typing error.",
            reading,
            *_meanings_of_two(written),
        )


def _meanings_of_two(written: Written) -> list[Cure]:
    if not written.has("0").any():
        return [
            cure("If 1 is seen and 2 is not", codes="2:unseen"),
            cure("If 2 is seen and 1 is not", codes="1:unseen,2:seen"),
        ]
    return [
        cure("If 2 counts tags", tag_counts=True),
        cure("If 2 is a loss on capture", codes="2:dead"),
    ]


def _followed(written: Written) -> Bools:
    """(history, occasion): whether the animal is seen at a later occasion."""
    seen = ~written.has("0.")
    so_far = np.cumsum(seen, axis=1, dtype=np.int16)
    return so_far < so_far[:, -1:]


def _two_ends_histories(written: Written) -> bool:
    """Whether no 2 is followed by a sighting, where chance would seldom have it so."""
    twos, ones, followed = written.has("2"), written.has("1"), _followed(written)
    if (twos & followed).any():
        return False
    weights = written.weights()
    caught_again = (weights @ (ones & followed)) / (weights @ ones + 1)
    log_chance = (weights @ twos) @ np.log1p(-caught_again)
    # A second tag cannot grow, so a 2 after a 1 needs little more evidence.
    after_one = weights[twos.any(axis=1) & ones.any(axis=1)].sum()
    return bool(log_chance + after_one * np.log(0.1) < np.log(CHANCE))
