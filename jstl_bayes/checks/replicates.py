"""The population that a model describes, for simulating studies like the user's own."""

from dataclasses import replace

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories import codes
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.model.structure import Structure
from jstl_bayes.simulation.population import Population


def _share(part: Floats, whole: Floats) -> Floats:
    """part / whole by group and occasion, or the overall share where there was nothing to see."""
    overall = np.full(whole.shape, part.sum() / max(whole.sum(), 1.0))
    return np.divide(part, whole, out=overall, where=whole > 0)


def population_at(model: Structure, parameters: Floats, rng: np.random.Generator) -> Population:
    """A population with these parameters and a Poisson N.

    Double tagging, permanent marking and losses on capture happen at the rates that were observed.
    """
    counts, design, named = model.counts, model.design, model.split(parameters)
    starts, k = counts.starts, design.n_occasions
    double, marked, checked = np.zeros((3, design.n_groups, k))
    where = (starts["group"], starts["occasion"])
    np.add.at(double, where, starts["count"] * (starts["tags"] == codes.BOTH_TAGS))
    np.add.at(checked, where, starts["count"] * (starts["tags"] != codes.UNCHECKED))
    np.add.at(marked, where, starts["count"] * starts["marked"])
    return Population(
        N=rng.poisson(np.minimum(named["births"].sum(axis=1), 1e14)),
        phi=named["phi"],
        p=named["p"],
        retention=named["retention"][:, : k - 1],
        occasions=k,
        entry=named["births"],
        joint_loss=named["joint_loss"][:, : k - 1],
        unrecognised=named["unrecognised"],
        double_tagged=_share(double, checked),
        marked=_share(marked, counts.first_captures),
        loss_on_capture=_share(counts.losses_on_capture, counts.captures),
        intervals=design.intervals,
        groups=design.groups,
    )


def like(model: Structure, simulated: TagHistories | Counts) -> TagHistories | Counts:
    """Simulated data under the model's own labels and factors, so that its formulas apply."""
    design = replace(model.design, simulated=True, source="the simulated data", notes=(), doubts=())
    return replace(simulated, design=design)
