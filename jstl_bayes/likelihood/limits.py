"""What the likelihood refuses at once, because it would be too slow or cannot be true."""

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories import codes
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.histories.pieces import Watch
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.likelihood.parameters import ParameterLayout, States

MAX_OCCASIONS_WITH_STATES = 100  # a longer history's probability could round to 0
MAX_JUNCTIONS = 500  # states x occasions under recycling, where a gradient costs their cube
MAX_TERMS = 30_000_000  # distinct records x states x occasions, which take about 2 GB
MAX_STRATA_TERMS = 3_000_000  # strata x states x occasions squared, likewise


def check_states(states: States, design: StudyDesign, recycling: bool) -> None:
    k, n_states = design.n_occasions, states.n_resident
    if n_states > 1 and k > MAX_OCCASIONS_WITH_STATES:
        raise InputError(
            f"{design.source}: ages and mixtures are limited to {MAX_OCCASIONS_WITH_STATES} "
            f"occasions, and there are {k}. Merge occasions."
        )
    if recycling and n_states > 1 and n_states * k > MAX_JUNCTIONS:
        raise InputError(
            f"{design.source}: under recycling, age classes x mixture classes x occasions may be "
            f"at most {MAX_JUNCTIONS}, and here it is {states.age_classes} x {states.mixture} x "
            f"{k} = {n_states * k}. Use fewer classes, or merge occasions."
        )


def check_strata(n_strata: int, states: States, design: StudyDesign) -> None:
    most = MAX_STRATA_TERMS // (len(states) * design.n_occasions**2)
    if n_strata > max(most, design.n_groups):
        raise InputError(
            f"{design.source}: the individual covariates take {n_strata:,} different values, and "
            f"with these occasions and classes there is room for {most:,}. Round the measurements."
        )


def check_size(n_distinct: int, states: States, design: StudyDesign) -> None:
    if len(states) > 1 and n_distinct * len(states) * design.n_occasions > MAX_TERMS:
        twice = ", and twice that with transients" * states.transients
        raise InputError(
            f"{design.source}: distinct histories x age classes x mixture classes x occasions may "
            f"be at most {MAX_TERMS:,}, and here it is {n_distinct:,} x {states.age_classes} x "
            f"{states.mixture} x {design.n_occasions}{twice}. Use fewer classes, or merge "
            "occasions."
        )


def check_since(
    layout: ParameterLayout, design: StudyDesign, recycling: bool, survival_only: bool
) -> None:
    """Refuse the uses of ``since`` that would tie a record to more than the tags before it."""
    if recycling and design.visits and layout.varies_by("p", "since"):
        raise InputError(
            "With visits and recycling together, p cannot vary by since, because the first visits "
            "of a recycled record would depend on when its earlier one ended. For a response to "
            "traps use --p '~recapture', and for absences use --leave '~1'."
        )
    varying = [name for name in ("phi", "leave", "stay_away") if layout.varies_by(name, "since")]
    if varying and layout.uses("resight") and not survival_only:
        raise InputError(
            f"With resightings, {listed(varying)} cannot vary by since, because abundance would "
            "then depend on the tags of animals that were never seen again. Use --transients '~1' "
            "for early losses, put since in p or resight, or add --survival-only."
        )


def check_resightings(data: TagHistories | Counts, watch: Watch) -> None:
    if not isinstance(data, TagHistories) or not (watch.resights or data.has_resightings):
        return
    resighted = data.resighted
    problems = (
        (
            resighted.any(axis=1) & (not watch.resights),
            "the animal was resighted, and resight is 0. Give resight a formula, such as ~1.",
        ),
        (
            (resighted & codes.NO_TAG_READ[data.sightings]).any(axis=1) & (not watch.marks_visible),
            "the animal was resighted without a tag being read. If a permanent mark can be seen "
            "without a capture, add --marks-visible.",
        ),
        (
            ~codes.FULLY_CHECKED[data.first_tags],
            "the tags at the first capture are unchecked (U), and with resightings the model must "
            "know which were put on. Write 1 or 0 for each.",
        ),
    )
    for wrong, problem in problems:
        if wrong.any():
            rows = listed(np.unique(data.rows[wrong]))
            raise InputError(f"{data.design.source}, rows {rows}: {problem}")


def check_replacements(data: TagHistories | Counts, layout: ParameterLayout) -> None:
    """Refuse rates that differ between two tags which the data do not tell apart."""
    if data.counts.sufficient or data.design.sides_known or not isinstance(data, TagHistories):
        return
    if data.replaced_share and layout.tags_vary_by("cohort", "replacement"):
        raise InputError(
            f"{data.design.source} does not say which tag was seen, so an original cannot be told "
            "from its replacement. Tag loss cannot then vary by age, cohort or replacement."
        )


def check_certain_records(counts: Counts) -> None:
    """Refuse more certainly recycled records than there are earlier ones for them to continue."""
    design, certain = counts.design, counts.starts[np.isinf(counts.starts["odds"])]
    ends = counts.ends[counts.ends["tags"] != codes.UNCHECKED]

    def total(table: np.ndarray, group: int, latest: Ints) -> float:
        return table["count"][(table["group"] == group) & (table["occasion"] <= latest)].sum()

    for group, occasion in zip(certain["group"], certain["occasion"], strict=True):
        wanted, supply = total(certain, group, occasion), total(ends, group, occasion - 1)
        if wanted > supply:
            where = f" in group {design.groups[group]}" if design.n_groups > 1 else ""
            raise InputError(
                f"{design.source}: by occasion {design.occasions[occasion]}{where}, "
                f"{wanted:.0f} records are certainly recycled (recycled_odds is inf), but only "
                f"{supply:.0f} earlier records could have been the same animals. Give finite "
                "odds to the records that are in doubt."
            )
