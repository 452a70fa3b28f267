"""Warnings about the data, and about settings that may not do what was meant."""

from collections.abc import Iterable

from jstl_bayes.warning_kinds.kind import Caution, Kind, kind_of

HEADING = "Warnings about the data and the settings"
AS_ASKED = "as_asked"

READING = Kind(
    "reading",
    "{text}",
    "The program had to make a choice in reading your file, or it left something out. The warning "
    "names the rows or the column, and the option that settles the question. Run `jstl check` on "
    "the file, and compare its counts with your own. See [data formats](data-formats.md).",
    doubt="there are doubts about how the data were read",
    repeats=True,
    title="A question about how the file was read",
)
UNUSED_AGE = Kind(
    "unused_age",
    "{text}",
    "A column of ages has no effect unless you ask for it. If young animals survive or are caught "
    "at other rates than adults, give the model [age classes](animals-that-differ.md). If age does "
    "not matter, `--read keep=` with the column's name ends the warning.",
    repeats=True,
    title="The column … looks like an age",
)
POOLED_KINDS = Kind(
    "pooled_kinds",
    "{text}",
    "Your file seems to hold several species, or sites between which no animal moves. They were "
    "read as one population, with one chance of capture, which usually makes N too low. Take one "
    "with `--where`, or give each its own population with `--groups`. If they are one population, "
    "`--read keep=` with the column's name ends the warning.",
    doubt="several kinds of animal were taken for one population",
    repeats=True,
    title="The column … splits the animals into kinds",
)
RESIGHTINGS_AS_CAPTURES = Kind(
    "resightings_as_captures",
    "{text}",
    "Some rows seem to be of animals that were seen, or read by an antenna, and not caught. Only "
    "tagged animals can be found in that way, so counting those rows as captures makes N far too "
    "low. Say which rows they are with `--resighted`. If untagged animals were as easy to find, "
    "and were then tagged, `--read keep=` with the column's name ends the warning.",
    doubt="resightings may have been taken for captures",
    repeats=True,
    title="The column … says that some rows are resightings",
)
MEASUREMENT_AS_GROUPS = Kind(
    "measurement_as_groups",
    "The column {column!r} has {number} different numbers, and each is taken as a group with its "
    "own births, which is slow and seldom meant. To use it as a measurement, add --individual "
    "{column} (individual=[{column!r}]).",
    "A column named in a formula splits the animals into groups, one for each of its values. For "
    "a measurement such as mass, add `--individual` to make it an "
    "[individual covariate](animals-that-differ.md#individual-covariates).",
    doubt="a measurement was used to form groups",
    repeats=True,
)
RESERVED_NAME = Kind(
    "reserved_name",
    "In a formula, {name!r} is the package's own variable, and not the data's column of that "
    "name. To use the column, rename it with --read rename={name}:{name}_class.",
    "Some names already have a meaning in formulas. For example, `age` is the age of the tag. "
    "Your column of that name was not used. Rename the column if it is the one that you meant.",
    doubt="a formula may not mean what you intended",
    repeats=True,
    title="In a formula, … is the package's own variable",
)
MISSING_COVARIATE = Kind(
    "missing_covariate",
    "{name!r} is missing for {number:,} of {records:,} records, which were given its mean. That "
    "makes its effect less certain than it looks, and is misleading if those animals differ from "
    "the others.",
    "Animals that were not measured were treated as average ones. This does little harm if they "
    "are few and were missed by chance. Otherwise, compare with a fit that leaves the covariate "
    "out.",
    doubt="some measurements were missing",
    repeats=True,
)
NO_KNOWN_AGE = Kind(
    "no_known_age",
    "No age is known: every cell of {column!r} is empty.",
    "The column that you gave to `--known-age` holds nothing, so the model treats every age as "
    "unknown. Check that you named the right column.",
    doubt="the column of known ages is empty",
)
ENTRY_AGE_UNSEEN = Kind(
    "entry_age_unseen",
    "No animal in {column!r} has the age at which animals enter, {age}. So N counts younger "
    "animals that were never caught, of which the data say little. To count only from the "
    "youngest age that was caught, give that age as --entry-age (entry_age).",
    "The model takes animals to join the population at age 0 unless you say otherwise. If you "
    "never catch animals that young, it has to guess how many there were. Give the youngest age "
    "that you catch as `--entry-age`.",
    doubt="they count animals that are younger than any that was caught",
)
NOT_USED = Kind(
    "not_used",
    "Not used: {names}. {reason}",
    "You gave a setting that played no part in this result, such as a prior in a fit by maximum "
    "likelihood. The result is what it would have been without it. Remove the setting, or make "
    "the change that the warning describes.",
    repeats=True,
)
NEEDS_RECYCLING = Kind(
    "needs_recycling",
    "{what} without --recycling (recycling=True).",
    "Evidence such as scars, and the `recycled_odds` column, say which records may be recycled. "
    "They do nothing in a model that has no recycling. Add `--recycling`.",
    repeats=True,
    title="The evidence, or recycled_odds, has no effect without --recycling",
)
NO_MLE = Kind(
    "no_mle",
    "Random effects need NUTS, so there is no maximum-likelihood fit.",
    "A formula with `(1|time)` or `(1|cohort)` can be fitted only by the Bayesian method, so the "
    "results have no maximum-likelihood columns and no AIC. Nothing is wrong. `--method nuts` ends "
    "the warning.",
)
COLUMN_RENAMED = Kind(
    "column_renamed",
    "The data have a column {wanted!r}, so the new one is {name!r}.",
    "`hide_marks` adds columns to the data. One of their names was taken, so your column was kept "
    "and the new one was given another name.",
    repeats=True,
)
LINE_TOO_LONG = Kind(
    "line_too_long",
    "{path}: a record needs a line of {longest} characters, and Program MARK reads at most {most}. "
    "jstl reads the file whole, but MARK will not. For MARK, use fewer occasions, groups or "
    "covariates, or shorter ids.",
    "The `.inp` file was written in full, but its lines are longer than MARK accepts. This matters "
    "only if you mean to open it in MARK.",
    title="A record needs a longer line than Program MARK reads",
)
UNCLASSIFIED = Kind(
    "unclassified",
    "{text}",
    "Some fits that version 0.1 saved have their warnings as sentences only. They still "
    "apply, and you can find each on this page by its words. A message passed on from another "
    "library has this kind too.",
    doubt="the fit gave warnings",
    repeats=True,
    title="A warning that has no kind",
)


def doubts_of(doubts: Iterable[str]) -> list[Caution]:
    """A design's doubts as warnings. Those with no kind of their own are about the reading."""
    return [doubt if isinstance(doubt, Caution) else READING(text=doubt) for doubt in doubts]


def as_asked(note: str) -> Caution:
    """A note of what the user's options did to the data. It is no warning, but fits repeat it."""
    return Caution(note, AS_ASKED)


def changes_in(notes: Iterable[str]) -> list[str]:
    """Those of a design's notes that every fit repeats."""
    return [str(note) for note in notes if kind_of(note) == AS_ASKED]
