"""Tests of a fitted model, with p-values that allow for what the model itself expects.

The chi-square distribution holds for the directed tests only where all animals are alike and known
for life. Tag loss, or any term for how they behave, makes each table lean one way in a right model
too, which can raise a statistic or hide a misfit. So the tables of any other model are measured
from the lean that it expects, and are held against studies simulated under it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.directed import directed_tables, overall
from jstl_bayes.checks.replicates import population_at
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.histories.statistics import observed
from jstl_bayes.model.structure import Structure
from jstl_bayes.simulation.animals import simulate_records

MISFIT_BELOW = 0.01  # a right model then passes four such tests 24 times in 25
FEWEST_STUDIES, FIRST_STUDIES, MOST_STUDIES = 10, 30, 150
UNSETTLED = (1e-5, 0.08)  # p-values for which the first studies are too few
MOST_WORK = 20_000_000  # animals x occasions x studies, which take a few seconds
TABLES = ("m_array", "tags_by_age")


@dataclass(frozen=True)
class FitTest:
    """One test of a fit.

    Attributes
    ----------
    name
        3.SR, 3.Sm, 2.CT or 2.CL. ``m_array`` and ``tags_by_age`` compare those whole tables with
        what is expected, by Freeman and Tukey's chi-square, and have no ``df`` or ``z``.
    excess, lean
        How far the statistic and ``z`` are above what the model expects.
    studies
        How many simulated studies gave the p-value, or 0 if the chi-square distribution did.
    """

    name: str
    statistic: float
    df: int | None
    z: float | None
    p_value: float
    excess: float
    lean: float = 0.0
    studies: int = 0

    @property
    def fails(self) -> bool:
        return self.p_value < MISFIT_BELOW


def _upper_tail(statistic: float, mean: float, variance: float) -> float:
    """Of a gamma distribution, of which the chi-square is one."""
    from scipy.special import gammaincc

    if not variance:
        return float(statistic <= mean)
    return float(gammaincc(mean**2 / variance, statistic * mean / variance))


def _chi_square_holds(model: Structure) -> bool:
    likelihood, layout = model.likelihood, model.likelihood.layout
    known_for_life = model.counts.starts["marked"].all() or (
        model.predictors["retention"].fixed_at(1.0) and not layout.uses("joint_loss")
    )
    alike = len(likelihood.states) == layout.sizes["since"] == 1
    return bool(known_for_life and alike and not (layout.uses("leave") or layout.uses("resight")))


def _discrepancies(tables: Floats) -> Floats:
    """(study,): how far each table (study, ..., column) is from the shares of them all."""
    totals = tables.sum(axis=0)
    shares = totals / np.maximum(totals.sum(axis=-1, keepdims=True), 1e-300)
    residuals = np.sqrt(tables) - np.sqrt(shares * tables.sum(axis=-1, keepdims=True))
    return 4 * (residuals**2).reshape(len(tables), -1).sum(axis=1)


def _centred(tables: Floats) -> tuple[Floats, Floats]:
    """(study,): chi-squares and signed statistics, once each table's mean lean is taken off.

    ``tables`` is (study, field, table).
    """
    statistic, df, z = np.moveaxis(tables, 1, 0)
    is_made = df > 0
    leans = (z - z.sum(axis=0) / is_made.sum(axis=0).clip(1)) * is_made
    signed = leans.sum(axis=1) / np.sqrt(is_made.sum(axis=1).clip(1))
    return (statistic - z**2 + leans**2).sum(axis=1), signed


class _Studies:
    """The data and simulated studies, with their statistics. The data come first."""

    def __init__(
        self, model: Structure, parameters: Floats, seed: int, names: Sequence[str]
    ) -> None:
        self._model, self._parameters, self._rng = model, parameters, np.random.default_rng(seed)
        self._values: dict[str, list[Floats]] = {name: [] for name in names}
        self.number = 0
        self._add(model.histories)

    def _add(self, data: TagHistories) -> None:
        directed = directed_tables(data) if self._values.keys() - {*TABLES} else {}
        tables = observed(data.counts) if self._values.keys() & {*TABLES} else {}
        for name, values in self._values.items():
            values.append(tables[name] if name in TABLES else directed[name])

    def simulate_until(self, number: int) -> None:
        for _ in range(number - self.number):
            population = population_at(self._model, self._parameters, self._rng)
            self._add(simulate_records(population, self._rng))
        self.number = number

    def judged(self, test: FitTest) -> FitTest:
        """The test, with the p-value of a gamma distribution fitted to the simulated statistics."""
        values = np.array(self._values[test.name])
        if test.name in TABLES:
            statistics = _discrepancies(values)
            test = replace(test, statistic=float(statistics[0]))
        else:
            statistics, leans = _centred(values)
            test = replace(test, lean=float(leans[0]))
        ours, mean = float(statistics[0]), float(statistics[1:].mean())
        p_value = _upper_tail(ours, mean, float(statistics[1:].var(ddof=1)))
        return replace(test, p_value=p_value, excess=ours - mean, studies=self.number)


def _by_simulation(
    model: Structure, parameters: Floats, seed: int, tests: Sequence[FitTest]
) -> list[FitTest]:
    studies = _Studies(model, parameters, seed, [test.name for test in tests])
    affordable = int(MOST_WORK / (model.births(parameters).sum() * model.design.n_occasions))
    studies.simulate_until(min(FIRST_STUDIES, max(affordable, FEWEST_STUDIES)))
    if any(UNSETTLED[0] < studies.judged(test).p_value < UNSETTLED[1] for test in tests):
        studies.simulate_until(max(min(MOST_STUDIES, affordable), studies.number))
    return [studies.judged(test) for test in tests]


def fit_tests(
    model: Structure, parameters: Floats, seed: int | None = None, with_tables: bool = False
) -> tuple[FitTest, ...]:
    """The directed tests at these parameters, and if wanted those of the two tables.

    Counts cannot be tested. Individual covariates cannot be simulated, so they get the chi-square.
    """
    if not isinstance(model.data, TagHistories):
        return ()
    tests = {}
    for name, tables in directed_tables(model.data).items():
        statistic, df, z = overall(tables)
        p_value = _upper_tail(statistic, df, 2 * df)
        tests[name] = FitTest(name, statistic, df, z, p_value, statistic - df, z)
    if not model.likelihood.strata.are_groups:
        return tuple(tests.values())
    doubtful = [t for t in tests.values() if t.df and not _chi_square_holds(model)]
    if with_tables:
        filled = [name for name in TABLES if observed(model.counts)[name].any()]
        doubtful += [FitTest(name, 0.0, None, None, 1.0, 0.0) for name in filled]
    if doubtful:
        tests |= {
            test.name: test for test in _by_simulation(model, parameters, seed or 0, doubtful)
        }
    return tuple(tests.values())


def c_hat_of(tests: Sequence[FitTest]) -> float:
    """1 if every test passes. Otherwise it is 1 and the statistics' excess over what is expected,
    for each degree of freedom."""
    if not any(test.fails for test in tests):
        return 1.0
    df = sum(test.statistic - test.excess if test.df is None else test.df for test in tests)
    return max(1 + sum(test.excess for test in tests) / df, 1.0)
