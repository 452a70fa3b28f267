"""Choosing among a reading and its rivals, and trying every cure before it is offered.

A rival is the same file read with more options, so a cure and a rival are one thing. Each reading
is scored by the rows that contradict it. The reader takes a rival unasked only where a check is
sure of it and the score agrees, and it always says so in a doubt.
"""

from dataclasses import dataclass, replace

from jstl_bayes.formats.doubt import Cure, Doubt, Kept
from jstl_bayes.formats.judgement.attempt import LOADING_OPTIONS, Attempt, Source
from jstl_bayes.formats.options import ADDITIVE, ReadOptions
from jstl_bayes.formats.reading import Reading
from jstl_bayes.histories.records import TagHistories

MOST_RIVALS_TAKEN = 4
LARGE = 50_000
"""In a file with more rows than this, the cures of a doubt that no row contradicts are tried on
``ROWS_TRIED`` of them."""
ROWS_TRIED = 5_000
SLACK = 0.05
"""The share of the captures that may be lost to a cure which uses more of the file's columns."""


@dataclass(frozen=True)
class Verdict:
    """The reading that stands, and each doubt whose cure was taken to reach it."""

    attempt: Attempt
    taken: tuple[tuple[Doubt, Cure], ...] = ()


def judged(source: Source, options: ReadOptions) -> tuple[TagHistories | None, Reading]:
    """The best reading, with doubts whose cures have all been run.

    If there are no histories, the only doubt is the refusal.
    """
    verdict = _best(source, options)
    attempt = verdict.attempt
    if attempt.data is None:
        return None, replace(attempt.reading, doubts=[_refusal(verdict, options)])
    assert attempt.roles
    on_part = verdict
    if len(attempt.roles.rows) > LARGE and attempt.doubts:
        part = Attempt(source.part(attempt.some_rows(ROWS_TRIED)), attempt.options)
        on_part = replace(verdict, attempt=part) if part.data else verdict
    doubts = [_taken(verdict, place, options) for place in range(len(verdict.taken))]
    for doubt in attempt.doubts:
        tried = _tried(doubt, verdict if doubt.contradictions else on_part, options)
        if not doubt.speculative or not all(cure.confirms for cure in tried.cures):
            doubts.append(tried)
    return attempt.data, replace(attempt.reading, doubts=doubts)


def _best(source: Source, options: ReadOptions) -> Verdict:
    """Read as asked, and then take each sure rival that removes contradictions."""
    verdict = Verdict(Attempt(source, options))
    while len(verdict.taken) < MOST_RIVALS_TAKEN and (better := _with_a_rival(verdict)):
        verdict = better
    return verdict


def _with_a_rival(verdict: Verdict) -> Verdict | None:
    present = verdict.attempt
    for doubt in present.doubts:
        rivals = [
            (Attempt(present.source, present.options.amended(cure.options)), cure)
            for cure in doubt.cures
            if cure.sure and not _overruled(cure, present.options)
        ]
        for rival, cure in sorted(rivals, key=lambda each: each[0].score):
            if rival.score < present.score - doubt.contradictions / 2:
                return Verdict(rival, (*verdict.taken, (doubt, cure)))
    return None


def _overruled(cure: Cure, options: ReadOptions) -> list[str]:
    """The options already given that a cure would change."""
    return [name for name in cure.options if options.has(name) and name not in ADDITIVE]


def _taken(verdict: Verdict, place: int, asked: ReadOptions) -> Doubt:
    """The doubt that tells of a rival that was taken. The first reading is now one of its cures."""
    doubt, cure = verdict.taken[place]
    others = [replace(each, confirms=False) for each in doubt.cures if not each.sure]
    taken = replace(cure, condition="To confirm that", confirms=True)
    finding = doubt.finding.removeprefix(verdict.attempt.source.name).lstrip(":, ")
    assumed = cure.condition.removeprefix("If ")
    finding = f"{finding[0].upper()}{finding[1:]} The reader assumed that {assumed}."
    doubt = replace(doubt, finding=finding, cures=(taken, *others), contradictions=0)
    return _tried(doubt, replace(verdict, taken=verdict.taken[:place]), asked)


def _refusal(verdict: Verdict, asked: ReadOptions) -> Doubt:
    """The refusal with the cures that get the file read, or else those that get any further."""
    refusal, *more = verdict.attempt.doubts
    finding = " ".join(doubt.finding for doubt in (refusal, *more))
    cures = {cure.flags: cure for doubt in (*more, refusal) for cure in doubt.cures}
    tried = []
    for cure in (cure for cure in cures.values() if not cure.confirms):
        trial = _trial(cure, verdict, asked)
        if trial.kept:
            tried.append(_as_offered(cure, asked, trial.kept, trial.kept.against(None)))
        elif trial.refusal and trial.refusal.finding != refusal.finding:
            tried.append(_as_offered(cure, asked, None, "leads on to the reader's next question"))
    working = [cure for cure in tried if cure.keeps]
    return replace(refusal, finding=finding, cures=tuple(working or tried))


def _tried(doubt: Doubt, verdict: Verdict, asked: ReadOptions) -> Doubt:
    """The doubt with only those cures that prove to be better, and what each would keep."""
    present, cures = verdict.attempt, []
    # To settle a column would also end the doubt about it for which a rival was taken.
    shared = any(set(doubt.columns) & set(each.columns) for each, _ in verdict.taken)
    for proposed in doubt.cures:
        alone = proposed.confirms and not shared
        cure = proposed if alone else _with_those_taken(proposed, verdict)
        trial = _trial(cure, verdict, asked)
        if _wants_dropping(trial) and not cure.confirms and not asked.impossible:
            cure = replace(cure, options={**cure.options, "impossible": "drop"})
            trial = _trial(cure, verdict, asked)
        if trial.kept and (cure.confirms or _is_better(trial, present, doubt)):
            cures.append(_as_offered(cure, asked, trial.kept, trial.kept.against(present.kept)))
    return replace(doubt, cures=tuple(cures))


def _with_those_taken(cure: Cure, verdict: Verdict) -> Cure:
    """A cure builds on the rivals that were taken, which might otherwise not be taken again."""
    options = ReadOptions()
    for each in (*(taken for _, taken in verdict.taken), cure):
        options = options.amended(each.options)
    return replace(cure, options={**cure.options, **options.given()}) if verdict.taken else cure


def _trial(cure: Cure, verdict: Verdict, asked: ReadOptions) -> Attempt:
    """What the user would get by adding a cure to the options that they gave."""
    present = verdict.attempt
    if not cure.confirms:
        return _best(present.source, asked.amended(cure.options)).attempt
    # The cells are as they were, so a large file need not be loaded again.
    changes = {name: value for name, value in cure.options.items() if name not in LOADING_OPTIONS}
    return Attempt(present.source, present.options.amended(changes))


def _wants_dropping(trial: Attempt) -> bool:
    """Whether a few impossible records, which most real files have, are all that stops a rival."""
    cures = trial.refusal.cures if trial.refusal else ()
    return any(cure.options == {"impossible": "drop"} for cure in cures)


def _is_better(trial: Attempt, present: Attempt, doubt: Doubt) -> bool:
    """A cure must end its doubt, and remove any contradictions that raised it without adding more.

    Where none raised it, only the user can know, and the cure need only do no harm.
    """
    assert trial.kept and present.kept
    if any(each.finding == doubt.finding for each in trial.doubts):
        return False
    if doubt.contradictions:
        return trial.score < present.score
    return trial.score <= present.score + len(doubt.rows) + SLACK * present.kept.captures


def _as_offered(cure: Cure, asked: ReadOptions, keeps: Kept | None, outcome: str) -> Cure:
    """A cure that takes away only options which were given, and names any that it replaces."""
    options = {n: value for n, value in cure.options.items() if value is not None or asked.has(n)}
    replaces = tuple(_overruled(cure, asked))
    return replace(cure, options=options, replaces=replaces, keeps=keeps, outcome=outcome)
