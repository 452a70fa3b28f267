"""The model that users build, with its ways of being fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal

from jstl_bayes.errors import warn
from jstl_bayes.files import PathLike
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.mle.fitting import MLEResult, fit_mle
from jstl_bayes.model.description import describe
from jstl_bayes.model.specification import Analysis, Setting, Specification
from jstl_bayes.model.structure import Structure

if TYPE_CHECKING:
    import numpy as np
    import pymc as pm
    from xarray import DataTree


class Model(Structure):
    """A Jolly-Seber tag-loss model of one data set. Print it to see its formulas and priors.

    Parameters
    ----------
    data
        From :func:`read_histories`.
    phi, p, retention, joint_loss, unrecognised
        Each takes a formula (``"~time"``), a number that fixes it, or a prior (``"Beta(2, 38)"``)
        for one constant value. ``retention`` is ``"~1"`` by default, or 1 in a single-tag study.
        ``unrecognised`` is 1 by default, and needs ``recycling``.
    entry
        ``"~time"`` for free births, or a formula for the logarithm of the births after the first
        occasion, such as ``"~1"``, ``"~Time"`` or ``"~(1|time)"``. The last suits small studies.
    recycling
        Whether an animal that lost every tag can be tagged again as new.
    shared_entry
        Whether the groups have the same entry probabilities. Each keeps its own N.
    priors
        Priors by name, such as ``{"phi": "Beta(8, 2)", "entry": "Dirichlet(1)"}``.
    fixed
        Values at an occasion or at any named coordinates, such as ``{"entry": {2000: 0}, "p":
        {"animal_age=0": 1, "group=HY,time=2": 0}}``.
    covariates
        For use in formulas: a list with a value an occasion (or an interval) under each name.
    age_classes
        How many classes of the animal's own age there are, in intervals since entry. With 3 they
        are 0, 1, and 2 or more. Formulas can then use ``animal_age`` and ``Animal_age``.
    initial_ages
        The ages of the animals present at the first occasion: ``"estimate"`` (the default),
        ``"youngest"``, ``"oldest"``, or a share for each class.
    entrant_ages
        The ages of the animals that enter later, given in the same ways. The default is
        ``"youngest"``, which means that none arrives as an adult.
    known_age, entry_age
        A column that holds the age at first capture where it is known, and the age in that column
        at which animals enter the population, which is 0 by default.
    mixture
        The number of hidden classes, 2 or 3. Formulas can then use ``mixture``.
    evidence
        A column that holds what was noted at tagging, such as a scar, which bears on whether the
        record is recycled. An empty cell was not examined.
    shared_n
        Whether the groups have the same N.
    individual
        Columns of measurements, such as mass, which formulas then take as numbers. A missing value
        is given the column's mean, with a warning.
    since_classes
        How many classes there are of ``since``, the occasions since an animal was last seen. With
        the default of 2 they are 1, and 2 or more. An animal never yet caught is in the last.
    leave, stay_away
        Temporary emigration, MARK's gamma'' and gamma'. Giving either brings in the other as
        ``"~1"``. ``stay_away="leave"`` is random emigration.
    transients
        The parameter ``transient``: the share of entrants that are present at one occasion only.
    resight
        The chance that a tagged animal that is here and is not caught is seen all the same. It is
        ``"~1"`` by default if the data hold resightings.
    marks_visible
        Whether an animal with a permanent mark can be resighted after it has lost its tags.
    survival_only
        Whether to condition on each record's start, as CJS does. There is then no abundance.
    """

    def __init__(
        self,
        data: TagHistories | Counts,
        *,
        phi: Setting = "~1",
        p: Setting = "~1",
        retention: Setting | None = None,
        joint_loss: Setting = 0.0,
        unrecognised: Setting | None = None,
        entry: str = "~time",
        recycling: bool = False,
        shared_entry: bool = False,
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, Mapping[Any, float]] | None = None,
        covariates: Mapping[str, Sequence[Any]] | None = None,
        age_classes: int | None = None,
        initial_ages: str | Sequence[float] | None = None,
        known_age: str | None = None,
        entry_age: int | None = None,
        mixture: int | None = None,
        evidence: str | None = None,
        shared_n: bool = False,
        individual: str | Sequence[str] | None = None,
        entrant_ages: str | Sequence[float] | None = None,
        since_classes: int | None = None,
        leave: Setting | None = None,
        stay_away: Setting | None = None,
        transients: Setting | None = None,
        resight: Setting | None = None,
        marks_visible: bool = False,
        survival_only: bool = False,
    ) -> None:
        given = locals()
        settings = {item.name: given[item.name] for item in fields(Specification)}
        for table in ("priors", "fixed", "covariates"):
            settings[table] = {} if settings[table] is None else settings[table]
        super().__init__(data, Specification(**settings))
        warn(self.advice)

    @classmethod
    def from_spec(cls, data: TagHistories | Counts, path: PathLike) -> "Model":
        """The model in the ``[model]`` table of a TOML specification."""
        return cls(data, **Analysis.read(path).model.arguments())

    def replace(self, data: TagHistories | Counts | None = None, **changes: Any) -> "Model":
        """A new model like this one, with other data or other arguments."""
        arguments = self.specification.arguments() | changes
        return Model(self.ungrouped if data is None else data, **arguments)

    def __repr__(self) -> str:
        return describe(self)

    def fit_mle(
        self,
        likelihood: Literal["conditional", "full"] = "conditional",
        *,
        starts: int = 4,
        level: float = 0.95,
    ) -> MLEResult:
        """Fit by maximum likelihood, from several starts. Priors play no part.

        ``conditional`` gives the papers' N = records / P(ever caught). ``full`` treats N as a
        parameter of the binomial, as MARK's POPAN does. ``level`` is that of the intervals.
        """
        result = fit_mle(self, likelihood, starts, level)
        warn(result.warnings)
        return result

    def sample(
        self,
        draws: int = 1000,
        *,
        tune: int = 1000,
        chains: int = 4,
        cores: int | None = None,
        random_seed: "int | np.random.Generator | None" = None,
        target_accept: float = 0.9,
        nuts_sampler: Literal["nutpie", "pymc"] = "nutpie",
        progressbar: bool = True,
    ) -> "DataTree":
        """Sample the posterior with NUTS, giving an ArviZ DataTree.

        Diagnostics always run. Any failure is raised as a warning, and kept with the result.
        """
        from jstl_bayes.inference.bayes import nuts, posterior

        settings = nuts.Settings(
            draws, tune, chains, cores, target_accept, nuts_sampler, progressbar
        )
        tree = nuts.sample(self, settings, random_seed)
        warn(posterior.warnings_of(tree))
        return tree

    def to_pymc(self) -> "pm.Model":
        """The same posterior as a PyMC model."""
        from jstl_bayes.inference.bayes.pymc_model import build

        return build(self)

    def derive(self, trace: "DataTree", *, random_seed: int | None = None) -> "DataTree":
        """Add N, abundance, the latent links and diagnostics to draws from a PyMC model.

        ``trace.posterior`` must hold ``births`` and each parameter that this model estimates,
        shaped as in the result of :meth:`sample`.
        """
        from jstl_bayes.inference.bayes import assembly, posterior

        tree = assembly.from_trace(self, trace, random_seed)
        warn(posterior.warnings_of(tree))
        return tree
