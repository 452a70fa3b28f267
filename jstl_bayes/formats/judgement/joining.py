"""Whether the rows were joined into the right animals, and which other columns would join them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from jstl_bayes.arrays import Bools
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import ROWS, Cure, Doubt, confirm, counted, cure
from jstl_bayes.formats.identities.composite import years_of
from jstl_bayes.formats.identities.joined import FIXED_TRAITS, Captures
from jstl_bayes.formats.judgement.case import Case
from jstl_bayes.formats.judgement.traits import (
    FEWEST,
    Witness,
    denies_a_recapture,
    rate_against,
    twins,
    witnesses,
)
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.looks import code_shape, holds_numbers, meetings, numbered
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.headings import SPELLINGS, TAG_WORD, has_word
from jstl_bayes.formats.spelling.tags import sample
from jstl_bayes.formats.spelling.words import WHOLE, is_missing, key, plain

MOST_RIVALS = 3
MOST_PREFIXES = 50
OFTEN = 0.2
"""Contradictions at this share of the recaptures are more than slips of the pen."""
FOR_UNKNOWN = re.compile(r"0|-?9+|[xji]|n\.?d\.?|juv\w*|unsexed|undet\w*|indet\w*")
ON_TAGGING = re.compile(r"marked|tagged|banded|ringed")


@dataclass(frozen=True)
class Rival:
    """A column that could name the animals: its codes recur, but seldom on one date."""

    column: Column
    partner: Column | None
    given: Bools
    recaptures: int

    @property
    def names(self) -> list[str]:
        return [column.name for column in (self.column, self.partner) if column]

    @property
    def headed(self) -> bool:
        name = self.column.name
        return has_word(name, TAG_WORD) or bool(re.fullmatch(SPELLINGS["id"], key(name)))

    @property
    def evident(self) -> bool:
        """Whether it is plainly no measurement."""
        return self.headed or bool(self.partner or code_shape(self.column))

    def cure(self, roles: Roles, sure: bool) -> Cure:
        condition = f"If the animals are known by {' and '.join(map(repr, self.names))}"
        if not self.partner and not any(map(holds_numbers, roles.all("tag_columns"))):
            return cure(condition, sure, id=self.column.name)
        ids = [column.name for column in roles.all("id")]
        return cure(condition, sure, tag_columns=self.names, **{"ignore": ids} if ids else {})

    def captures(self, present: Captures) -> Captures:
        return replace(present, record=self.column.index.astype(np.int64))


def rivals(roles: Roles, columns: list[Column]) -> list[Rival]:
    """The likeliest first."""
    time = roles.one("date") or roles.named["occasion"][0]
    names = {column.name for column in columns}
    columns = [c for c in roles.others if c.name in names and holds_numbers(c)]
    partners = {one.name: other for one, other in twins(columns)}
    found = []
    for column in columns:
        given = numbered(column)
        met = meetings(column, time, given)
        recaptures = met - len(np.unique(column.index[given]))
        once_a_date = met >= (0.9 if "date" in roles.named else 0.5) * given.sum()
        if recaptures and once_a_date and given.mean() > 0.5 and not _is_counter(column, time):
            found.append(Rival(column, partners.get(column.name), given, recaptures))
    found = [each for each in found if not any(each.column is other.partner for other in found)]
    return sorted(found, key=lambda r: (not r.headed, not r.evident, -len(r.column.levels)))


def _is_counter(column: Column, time: Column) -> bool:
    """Whether numbers run 1, 2, 3 at nearly every date, or down the rows again and again."""
    if not all(WHOLE.fullmatch(cell) or is_missing(cell) for cell in sample(column.levels)):
        return False
    numbers = [int(float(cell)) if WHOLE.fullmatch(cell) else 0 for cell in column.levels]
    number = np.array(numbers)[column.index]
    number, when = number[number > 0], time.index[number > 0]
    if len(number) < 4 * FEWEST or (number == 1).sum() < 2:
        return False
    sizes, highest = np.bincount(when), np.zeros(when.max() + 1, dtype=np.int64)
    np.maximum.at(highest, when, number)
    if np.ptp(sizes[sizes > 0]) == 0:
        return False  # Every animal may have been caught every time.
    in_order = (number[1:] == number[:-1] + 1) | (number[1:] == 1)
    return bool(in_order.mean() > 0.97 or (highest == sizes)[when].mean() > 0.9)


def counter_among(roles: Roles, columns: list[Column], reading: Reading) -> Iterator[Doubt]:
    """An id, or a lone column of tags, that only counts each outing's rows."""
    tags = [column for column in roles.all("tag_columns") if holds_numbers(column)]
    role = "id" if "id" in roles.named else "tag_columns"
    time = roles.one("date") or roles.named["occasion"][0]
    column = roles.one(role)
    if not column or reading.options.has(role) or not _is_counter(column, time):
        return
    if role == "id" and tags:
        cures = [cure("If the animals are known by their tags", True, ignore=[column.name])]
    else:
        cures = [each.cure(roles, each.evident) for each in rivals(roles, columns)[:MOST_RIVALS]]
    yield reading.found(
        f"The column {column.name!r} starts from 1 again and again, so it seems to count the rows "
        "of each outing, and not to name animals.",
        *cures,
        confirm("If it does name them", **{role: column.name}),
        rows=column.rows[column.where(("1", "1.0").__contains__)],
        columns=[column.name],
        contradictions=len(column.rows) - len(column.levels),
    )


def counted_rows(case: Case) -> Iterator[Doubt]:
    """Tag numbers that agree with an id bear it out, however it runs."""
    whole = case.joined.whole
    if not ("id" in whole.named and case.joined.who.numbered and case.joined.who.kept.all()):
        yield from counter_among(whole, case.open, case.reading)


def better_joined_otherwise(case: Case) -> Iterator[Doubt]:
    """A column that agrees with the joining, and goes on to join many rows that it did not."""
    whole, kept, captures = case.joined.whole, case.joined.who.kept, case.captures
    recaptures = len(captures.rows) - len(captures.first)
    if kept.mean() > 1 - OFTEN and recaptures > OFTEN * len(kept):
        return
    for rival in rivals(whole, case.open):
        earlier, later = captures.steps(rival.given[kept])
        value = rival.column.index[kept]
        agrees = len(later) > 1 and (value[earlier] == value[later]).mean() >= 0.9
        rescued = rival.given & ~kept
        far_more = rival.recaptures > 3 * recaptures + FEWEST
        sure = True
        if rescued.mean() > OFTEN and agrees:
            told = f"names the animal in {counted(rescued.sum(), 'row')} that had no tag number"
        elif far_more and (rival.headed or rival.partner or not recaptures):
            sure = bool(rival.headed or rival.partner)
            told = f"would give {rival.recaptures:,} recaptures, where there were {recaptures:,}"
        else:
            continue
        yield case.reading.found(
            f"The column {rival.column.name!r} {told}.",
            rival.cure(whole, sure),
            rows=whole.rows[rescued],
            columns=rival.names,
            contradictions=max(1, rival.recaptures - recaptures),
        )
        return


def changing_traits(case: Case) -> Iterator[Doubt]:
    """Within one animal, a change of sex, species or tags, or a second time of being new."""
    every = list(witnesses(case))
    for witness in every:
        wrong, steps = witness.against(case.captures)
        often = len(wrong) >= max(FEWEST, OFTEN * steps)
        if not len(wrong) or (witness.kind in ("tag", "new") and not often):
            continue
        cures = list(_unknown_values(witness, len(wrong), case))
        if witness.kind in ("species", "colour"):
            cures.append(cure("If it is part of the tag", tag_prefix=[witness.column.name]))
        if len(wrong) >= max(FEWEST, OFTEN / 4 * steps):
            cures += _with_a_prefix(witness, len(wrong) / steps, case)
            cures += _by_other_columns(every, case) if often else []
        yield _changes(witness, wrong, cures, case)


def _changes(witness: Witness, wrong: np.ndarray, cures: list[Cure], case: Case) -> Doubt:
    column, captures = witness.column, case.captures
    records = np.bincount(captures.record[wrong], minlength=len(captures.first)) > 0
    told = f"changes within {counted(records.sum(), 'record')} ({ROWS})"
    tagging = False
    if witness.kind == "new":
        word = column.levels[witness.new]
        told = f"has {word!r} at first captures, and yet again at later ones ({ROWS})"
        tagging = bool(ON_TAGGING.fullmatch(plain(word))) or denies_a_recapture(column, witness.new)
    return case.reading.found(
        f"{column.name!r} {told}. Unless it is a slip, one number stands for several animals.",
        *cures,
        confirm("If the animals are right", keep=[column.name]),
        rows=case.captures.rows[wrong] if witness.kind == "new" else captures.rows_of(records),
        columns=[column.name],
        contradictions=len(wrong),
        speculative=witness.kind == "new" and not tagging,
    )


def _unknown_values(witness: Witness, wrong: int, case: Case) -> Iterator[Cure]:
    """A value without which most of the changes go, as they do without a 0 for not sexed."""
    column = witness.column
    values = np.unique(column.index[witness.noted]).tolist()
    if witness.kind in ("tag", "new") or not 2 < len(values) <= MOST_PREFIXES:
        return
    left = {n: len(witness.against(case.captures, column.index != n)[0]) for n in values}
    usual = {n: bool(FOR_UNKNOWN.fullmatch(plain(column.levels[n]))) for n in values}
    best = min(values, key=lambda n: (left[n], not usual[n]))
    # Where just two values are confused, as F and M by a slip, nothing shows which is at fault.
    alone_at_fault = list(left.values()).count(0) == 1
    if alone_at_fault or (usual[best] and left[best] <= wrong / 2):
        cell = column.levels[best]
        sure = usual[best] and (key(column.name) in FIXED_TRAITS or witness.kind == "group")
        yield cure(f"If {cell!r} means unknown", sure, unknown=[f"{column.name}:{cell}"])


def _with_a_prefix(witness: Witness, rate: float, case: Case) -> list[Cure]:
    """The column, or the year, within whose values the contradictions all but vanish."""
    captures, days = case.captures, case.joined.when.days
    columns = [c for c in case.roles.others if c.name != witness.column.name]
    columns += [] if days is None else [years_of(days, captures.rows)]
    recaptures, found = len(captures.rows) - len(captures.first), []
    for column in (c for c in columns if 1 < len(c.levels) <= MOST_PREFIXES):
        if witness.kind != "new" and _foretells(column, witness):
            continue
        apart = replace(captures, record=captures.record * len(column.levels) + column.index)
        wrong, steps = witness.against(apart)
        if steps >= max(FEWEST, OFTEN * recaptures) and len(wrong) / steps <= rate / 10:
            found.append((len(wrong) / steps, -steps, column))
    if not found:
        return []
    column = min(found, key=lambda each: each[:2])[2]
    word = plain(witness.column.levels[witness.new]) if witness.kind == "new" else ""
    condition = f"If the numbers start again for each {column.name!r}"
    one = column.levels[np.bincount(column.index).argmax()]
    # One year alone would be one occasion.
    finer = {"period": "day"} if column.name == "year" == case.reading.options.period else {}
    return [
        cure(condition, bool(ON_TAGGING.fullmatch(word)), tag_prefix=[column.name]),
        cure(f"To take only {one!r}", False, where=[f"{column.name}={one}"], **finer),
    ]


def _foretells(column: Column, witness: Witness) -> bool:
    """Whether a column only says again what the witness does, and so cannot but agree with it."""
    value = witness.column.index[witness.noted].astype(np.int64)
    kind = column.index[witness.noted]
    usual = [np.bincount(value[kind == each]).max() for each in np.unique(kind)]
    return bool(sum(usual) > 0.9 * len(value))


def _by_other_columns(every: list[Witness], case: Case) -> list[Cure]:
    """The columns by which far fewer recaptures would be contradicted."""
    captures, everywhere = case.captures, np.ones(len(case.captures.rows), dtype=bool)
    cures = []
    for rival in rivals(case.roles, case.open):
        others = [witness for witness in every if witness.column.name != rival.column.name]
        present = rate_against(others, captures, everywhere)
        instead = rate_against(others, rival.captures(captures), rival.given)
        if present and instead is not None and instead <= present / 5:
            plain_enough = rival.evident and present > OFTEN and rival.recaptures >= 4 * FEWEST
            cures.append(rival.cure(case.roles, sure=plain_enough))
    return cures[:MOST_RIVALS]


def no_recaptures(case: Case) -> Iterator[Doubt]:
    captures = case.captures
    if captures.opening.all():
        finer = len(captures.first) < len(captures.rows) and case.reading.options.period
        yield case.reading.found(
            "No animal was caught at two occasions. Check that the rows are captures, and that "
            "the columns of tags and dates are the right ones.",
            *[cure("For an occasion a date", period="day")] * bool(finer),
        )
