"""What the likelihood refuses at once, because it would be too slow or cannot be true."""

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import InputError
from jstl_bayes.histories import codes
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.likelihood.parameters import ParameterLayout, States

MAX_OCCASIONS_WITH_STATES = 100  # a longer history's probability could round to 0
MAX_JUNCTIONS = 500  # states x occasions under recycling, where a gradient costs their cube
MAX_TERMS = 30_000_000  # distinct records x states x occasions, which take about 2 GB
MAX_STRATA_TERMS = 3_000_000  # strata x states x occasions squared, likewise


def check_states(states: States, design: StudyDesign, recycling: bool) -> None:
    k = design.n_occasions
    if len(states) > 1 and k > MAX_OCCASIONS_WITH_STATES:
        raise InputError(
            f"{design.source}: ages and mixtures are limited to {MAX_OCCASIONS_WITH_STATES} "
            f"occasions, and there are {k}. Merge occasions."
        )
    if recycling and len(states) > 1 and len(states) * k > MAX_JUNCTIONS:
        raise InputError(
            f"{design.source}: under recycling, age classes x mixture classes x occasions may be "
            f"at most {MAX_JUNCTIONS}, and here it is {states.age_classes} x {states.mixture} x "
            f"{k} = {len(states) * k}. Use fewer classes, or merge occasions."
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
        raise InputError(
            f"{design.source}: distinct histories x age classes x mixture classes x occasions may "
            f"be at most {MAX_TERMS:,}, and here it is {n_distinct:,} x {states.age_classes} x "
            f"{states.mixture} x {design.n_occasions}. Use fewer classes, or merge occasions."
        )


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
