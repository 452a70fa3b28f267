"""Where the seal models misfit when no marks are kept, and whether two remedies help.

    python -m benchmarks.seal_misfit

It needs both data sets, and writes benchmarks/results/seal_misfit_PART.csv. The remedies were
picked after the results were known, so they are not among the candidates.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import jstl_bayes as jb
from jstl_bayes.checks.replicates import study_like
from jstl_bayes.datasets import trial_fits
from jstl_bayes.datasets.seal_reanalysis import replacement_retention
from jstl_bayes.datasets.trial import NONE, shipped_candidates
from jstl_bayes.files import write_table
from jstl_bayes.inference.bayes.settings import Settings
from jstl_bayes.inference.mle.fitting import fit_mle

SCALE = 30  # The study that stands for the expected counts is this many times as large.
SHORT_CHAINS = Settings(draws=300, tune=200, chains=2, cores=1)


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
    """The elephant seals with two classes of capture, and with random effects of time."""
    model = fit.model
    mixed = fit_mle(model.replace(mixture=2, p="~animal_age + time + mixture"), starts=1)
    for name, each in (("as chosen", fit), ("two classes of capture", mixed)):
        totals = trial_fits.totals_in(each.summary())
        yield {"model": name, **totals, "delta_AIC": each.aic - fit.aic}
    random_time = model.replace(
        phi="~C(minimum(Animal_age, 3)) + (1|time)", p="~animal_age + (1|time)"
    )
    yield {"model": "random time", **trial_fits.by_nuts(random_time, SHORT_CHAINS, 1).numbers}


def save(part, rows):
    table = pd.DataFrame(rows)
    write_table(Path(__file__).parent / "results" / f"seal_misfit_{part}.csv", table, "%.5g")
    print(table.to_string(index=False), end="\n\n", flush=True)


if __name__ == "__main__":
    elephant, fur = (fit_mle(model, starts=1) for model in chosen_models())
    save("gaps", [*gaps("elephant seals, semi-simulated", elephant), *gaps("fur seals", fur)])
    save("remedies", ({"data": "semi-simulated"} | row for row in remedies(elephant)))
