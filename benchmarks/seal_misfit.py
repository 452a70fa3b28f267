"""Where the seal models misfit when no marks are kept, and whether any remedy helps.

    python -m benchmarks.seal_misfit

It needs both data sets, and writes benchmarks/results/seal_misfit_PART.csv. The remedies were
picked after the results were known, so they are not among the candidates.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import jstl_bayes as jb
from jstl_bayes.checks.replicates import study_like
from jstl_bayes.files import write_table
from jstl_bayes.inference.bayes.settings import Settings
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.inference.search import explore
from jstl_bayes.studies.marks_hidden import trial_fits
from jstl_bayes.studies.marks_hidden.seal_reanalysis import replacement_retention
from jstl_bayes.studies.marks_hidden.trial import NONE, shipped_candidates

SCALE = 30  # The study that stands for the expected counts is this many times as large.
SHORT_CHAINS = Settings(draws=600, tune=300, chains=2)
RANDOM_TIME = {"phi": "~C(minimum(Animal_age, 3)) + (1|time)", "p": "~animal_age + (1|time)"}
RANDOM_COHORT = {
    "retention": "~C(minimum(Age, 3)) + (1|cohort)",
    "joint_loss": "~C(minimum(Age, 2)) + (1|cohort)",
}
RANDOM_EFFECTS = {
    "random time": RANDOM_TIME,
    "random cohort": RANDOM_COHORT,
    "random time and cohort": RANDOM_TIME | RANDOM_COHORT,
}


def chosen_models():
    """The models that the two commands choose for their first subsample with no marks."""
    branded = jb.datasets.elephant_seals(view="brand_aware")
    elephant = trial_fits.hidden(branded, replacement_retention(branded), NONE, 1, 1)
    fur = trial_fits.hidden(jb.datasets.fur_seals(last_year=2011), None, NONE, 1, 1)
    return (
        trial_fits.model_of(elephant, shipped_candidates("seals")["ages_yearly_survival"], NONE),
        trial_fits.model_of(fur, shipped_candidates("fur_seals")["ages_fullest"], NONE),
    )


def gaps(animals, fit):
    """Recaptures by the years since the last capture, seen and expected of the same releases."""
    counts = fit.model.counts
    large = study_like(fit.model, fit.values, np.random.default_rng(1), SCALE).including.counts
    releases = counts.captures[0] / large.captures[0]
    tables = {"observed": counts.m_array[0], "expected": large.m_array[0] * releases[:, None]}
    for years, (first, last) in {"1": (1, 1), "2 or 3": (2, 3), "4 or more": (4, 99)}.items():
        sums = {name: np.tril(np.triu(table, first), last).sum() for name, table in tables.items()}
        yield {"animals": animals, "years": years, **sums}


def remedies(fit):
    """The elephant seals with two classes of capture, and with random effects."""
    model = fit.model
    mixed = fit_mle(model.replace(mixture=2, p="~animal_age + time + mixture"), starts=1)
    for name, each in (("as chosen", fit), ("two classes of capture", mixed)):
        totals = trial_fits.totals_in(each.summary())
        yield {"model": name, **totals, "delta_AIC": each.aic - fit.aic}
    for name, formulas in RANDOM_EFFECTS.items():
        scored = trial_fits.by_nuts(model.replace(**formulas), SHORT_CHAINS, 1)
        yield {"model": name, **scored.numbers}


def with_overdispersion(fit):
    """The elephant seals' candidates by QAICc, with c-hat from the chosen model's bootstrap."""
    c_hat = jb.goodness_of_fit(fit, bootstrap=40, seed=1).c_hat
    fits = {
        name: fit_mle(trial_fits.model_of(fit.model.histories, candidate, NONE), starts=2)
        for name, candidate in shipped_candidates("seals").items()
    }
    for name, delta in jb.compare_models(fits, c_hat).table.delta.items():
        totals = trial_fits.totals_in(fits[name].summary())
        yield {"model": name, "c_hat": c_hat, "delta_QAICc": delta, **totals}


def peaks(fit):
    """The different peaks that the search reaches from many starts, and N at each."""
    found = [peak for peak in explore(fit.objective, starts=10) if peak.converged]
    distinct = {round(2 * (fit.log_likelihood - peak.value), 1) + 0.0: peak for peak in found}
    for gap, peak in sorted(distinct.items()):
        parameters = fit.objective.constrain(peak.point[None])[1]
        yield {"delta_AIC": gap, "N": fit.model.births(parameters).sum()}


def save(part, rows):
    table = pd.DataFrame(rows)
    write_table(Path(__file__).parent / "results" / f"seal_misfit_{part}.csv", table, "%.5g")
    print(table.to_string(index=False), end="\n\n", flush=True)


if __name__ == "__main__":
    elephant, fur = (fit_mle(model, starts=1) for model in chosen_models())
    save("gaps", [*gaps("elephant seals, semi-simulated", elephant), *gaps("fur seals", fur)])
    parts = {"peaks": peaks, "qaicc": with_overdispersion, "remedies": remedies}
    for part, rows in parts.items():
        save(part, ({"data": "semi-simulated"} | row for row in rows(elephant)))
