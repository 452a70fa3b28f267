"""What happens to an animal over one interval: it survives, moves, and grows older.

The likelihood, the abundances and the numbers present all follow animals by these steps. A
``place`` is ``HERE`` or ``AWAY``, and without temporary emigration there is only the first.
"""

import numpy as np

from jstl_bayes.likelihood.parameters import Rates, States
from jstl_bayes.likelihood.tape import Term

HERE, AWAY = range(2)
JUST_SEEN, NEVER_SEEN = 0, -1  # classes of since


def survival_and_passage(rates: Rates) -> tuple[Term, Term]:
    """The chance of surviving (stratum, state, since, interval), and that of surviving and going
    from each place to each (..., place, place). A transient never survives."""
    sizes = rates.layout.sizes
    stratum, state, since, interval = np.ix_(
        range(len(rates.strata)), rates.states.all, range(sizes["since"]), range(sizes["interval"])
    )

    def rate(name: str) -> Term:
        return rates.at(name, stratum, state, since=since, interval=interval)

    alive = rates.over_intervals(rate("phi").where(rates.states.is_resident(state)))
    if not rates.layout.uses("leave"):
        return alive, alive[..., None, None]
    onward = [rates.tape.stack([1 - away, away]) for away in map(rate, ("leave", "stay_away"))]
    return alive, alive[..., None, None] * rates.tape.stack(onward, axis=-2)


def moved(numbers: Term, passage: Term) -> Term:
    """Numbers (..., place) at the end of an interval, by chances (..., place, place)."""
    return (numbers[..., None] * passage).sum(axis=-2)


def aged(numbers: Term, states: States) -> Term:
    """Numbers (stratum, state, ...), moved up one age class."""
    if states.age_classes == 1:
        return numbers
    age = states.age_of(states.all).reshape(-1, *[1] * (len(numbers.shape) - 2))
    from_below = numbers[:, states.all - 1].where(age > 0)
    return from_below + numbers.where(age == states.age_classes - 1)


def sampled(numbers: Term, p_star: Term) -> Term:
    """Numbers (..., since, place) after an occasion, with chances of capture (..., since).

    Those caught go to the first class of ``since``, and the others move up one.
    """
    if numbers.shape[-2] == 1:
        return numbers.copy()
    left, after = numbers.copy(), numbers.where(False)
    left[..., HERE] = numbers[..., HERE] * (1 - p_star)
    after[..., 1:, :] = left[..., :-1, :]
    after[..., NEVER_SEEN, :] = after[..., NEVER_SEEN, :] + left[..., NEVER_SEEN, :]
    after[..., JUST_SEEN, HERE] = (numbers[..., HERE] * p_star).sum()
    return after
