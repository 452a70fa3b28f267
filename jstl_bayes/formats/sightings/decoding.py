"""From the characters of histories to codes, with one digit an occasion or two."""

from dataclasses import replace

import numpy as np

from jstl_bayes.arrays import Bools
from jstl_bayes.formats.doubt import confirm, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sightings.codings import as_coded, doubt_tag_counts, refuse_states
from jstl_bayes.formats.sightings.draft import Decoded
from jstl_bayes.formats.sightings.written import Written
from jstl_bayes.formats.spelling.sightings import AS_CAPTURED, PAIRS, WAYS
from jstl_bayes.histories import codes
from jstl_bayes.histories.design import MAX_OCCASIONS


def decode(written: Written, reading: Reading, width: int | None, mark: bool = False) -> Decoded:
    """Turn characters into codes.

    ``width`` is the number of characters an occasion, if separators or columns showed it. In a
    ``mark`` file, digits above 1 are states.
    """
    most = 2 * max(MAX_OCCASIONS, reading.n_occasions or 0)
    reading.limit(written.text.shape[1], most, "digits in a history")
    lost = None
    if reading.options.codes:
        written, lost = as_coded(written, width, reading)
    resighted = written.has("smn")
    # Among other letters, or with no digit for a capture, these are states.
    plain = written.has("012burxsmn.").all() and written.has("12").any()
    if not resighted.any() or not (plain or reading.stamp.version >= 3):
        return _as_captures(written, lost, reading, width, mark)
    text = np.frombuffer(AS_CAPTURED, dtype=np.uint8)[written.text]
    decoded = _as_captures(replace(written, text=text), lost, reading, width, mark)
    if decoded.sightings.shape[1] < text.shape[1]:
        resighted, caught = resighted[:, ::2] | resighted[:, 1::2], written.has("1br")
        wrong = resighted & (caught[:, ::2] | caught[:, 1::2])
    else:
        wrong = resighted & (decoded.tags == 2)  # A count of tags has no letter for two.
    told = "a resighting must say what was seen of each tag. Write it as ss, s0, 0s, sU or Us."
    written.refuse(wrong, told, reading)
    return replace(decoded, resighted=resighted[written.index])


def _as_captures(
    written: Written, lost: Bools | None, reading: Reading, width: int | None, mark: bool
) -> Decoded:
    if reading.options.codes:
        refuse_states(written, reading, mark=True)
        return Decoded(written.singles()[written.index], tags=1, lost=lost)
    if width != 1 and written.text.shape[1] % 2 == 0 and written.has("x").any():
        return _with_unknown_sides(written, reading)
    refuse_states(written, reading, mark)
    if reading.options.tag_counts or written.has("2").any():
        if width != 2:
            doubt_tag_counts(written, reading)
            return Decoded(written.singles()[written.index], tags=2, sides_known=False)
    elif width != 2:
        width = _digits_an_occasion(written, reading, apart=width == 1)
    elif reading.options.tags == 1:
        raise reading.error("each occasion is written with two digits. Leave out --tags (tags=).")
    if width == 1:
        return Decoded(written.singles()[written.index], tags=1)
    if written.text.shape[1] % 2:
        raise reading.error(
            f"histories of {written.text.shape[1]} digits cannot have two digits an occasion. "
            "Correct them.",
            cure("If they have one", tags=1),
        )
    return _pairs(written, reading)


def _pairs(written: Written, reading: Reading) -> Decoded:
    table = np.full((256, 256), codes.NO_CODE, dtype=np.uint8)
    for text, code in PAIRS.items():
        table[ord(text[0]), ord(text[1])] = code
    sightings = table[written.text[:, ::2], written.text[:, 1::2]]
    written.refuse(
        sightings == codes.NO_CODE, f"a pair of characters is not a sighting. {WAYS}", reading
    )
    return Decoded(sightings[written.index], tags=2)


def _with_unknown_sides(written: Written, reading: Reading) -> Decoded:
    """If some single tags may be either, as ``1X`` says, then sides can be used for none."""
    decoded = _pairs(written, reading)
    reading.notes.append("1X is one tag on an unknown side, so left and right are not told apart.")
    mirrored = codes.PRESENT[decoded.sightings] == codes.SECOND_TAG
    sightings = np.where(mirrored, codes.MIRRORED[decoded.sightings], decoded.sightings)
    return replace(decoded, sightings=sightings, sides_known=False)


def _digits_an_occasion(written: Written, reading: Reading, apart: bool) -> int:
    """Decide between one and two. With ``apart``, each digit stood in a place of its own."""
    length = written.text.shape[1]
    letters = written.has("b.")
    pairable = length % 2 == 0 and length > 2
    if pairable:
        text = np.where(letters, written.text, 0)
        pairable = bool((text[:, ::2] == text[:, 1::2]).all())
    if not pairable:
        if not reading.tags:
            reading.notes.append("One digit an occasion: the digits do not fall into pairs.")
        return reading.tags or 1
    evidence = written.evidence()
    verdict = evidence.verdict
    if not reading.tags and not apart and written.has("r").any() and verdict != 1:
        reading.notes.append("Two digits an occasion: an R is a tag that was replaced.")
        return 2
    unchecked = written.has("u")
    if not reading.tags and verdict != 2 and (unchecked[:, ::2] != unchecked[:, 1::2]).any():
        reading.notes.append("One digit an occasion: the letters U do not fall into pairs.")
        if verdict is None and not apart:
            reading.doubt(
                "The histories were read with one digit an occasion.",
                cure("If they have two, and a U is one tag that was not checked", tags=2),
                confirm("If not", tags=1),
            )
        return 1
    live_dead = evidence.live_dead and verdict is None and evidence.kept >= 5 and not apart
    if reading.tags:
        if reading.options.tags and live_dead:
            reading.doubt(
                "The histories look like MARK's known-fate or live-dead pairs, in which a second "
                "digit of 1 is a death. If they are, these estimates mean nothing."
            )
        elif reading.options.tags and verdict not in (None, reading.tags):
            reading.doubt(
                f"The histories were read with tags={reading.tags} as asked, but they look like "
                f"tags={verdict}: {evidence}."
            )
        return reading.tags
    if live_dead:
        raise reading.error(
            "these look like MARK's known-fate or live-dead pairs, in which a second digit of 1 "
            "is a death and ends the history. Such data cannot be fitted.",
            cure("If the pairs are tags", tags=2),
            cure("For one digit an occasion", tags=1),
        )
    implied = {length: 1, length // 2: 2}.get(reading.n_occasions or 0)
    if apart and (verdict != 2 or implied == 1):
        reading.notes.append("One digit an occasion, as they are set apart.")
        return 1
    if not apart and (chosen := verdict or implied):
        reason = evidence if verdict else f"{reading.n_occasions} occasions were given"
        reading.notes.append(f"{('One digit', 'Two digits')[chosen - 1]} an occasion: {reason}.")
        return chosen
    raise reading.error(
        f"the histories may have {length} occasions of one digit or {length // 2} of two "
        f"({evidence}).",
        cure("For two digits", tags=2),
        cure("For one", tags=1),
    )
