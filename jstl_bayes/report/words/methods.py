"""A description of a fit for the methods section of a paper, made from the fit itself."""

from collections.abc import Iterator

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.analysis.joint_loss_range import stand_ins
from jstl_bayes.report.plots.check_plots import p_value_text
from jstl_bayes.report.provenance import provenance_of
from jstl_bayes.report.words import references
from jstl_bayes.report.words.methods_model import data_sentences, joined, model_sentences
from jstl_bayes.report.words.methods_priors import prior_sentences


def _likelihood(fit: Fit) -> str:
    model = fit.model
    if model.survival_only:
        return "We maximised the likelihood conditional on each history's first capture."
    if fit.settings["likelihood"] == "full":
        return "We maximised the full likelihood, in which N is a parameter."
    if model.recycling or model.entry.same_size:
        return "We maximised the likelihood, with the number of animals taken to be Poisson."
    size = "the number of histories over the probability of ever being caught"
    if model.specification.individual:
        size = "the sum, over the histories, of 1 over the probability of ever being caught"
    in_groups = " in each group" * (model.design.n_groups > 1)
    return (
        "We maximised the likelihood conditional on being caught at least once, and estimated "
        f"N{in_groups} as {size}."
    )


def _maximum_likelihood(fit: Fit) -> Iterator[str]:
    yield _likelihood(fit)
    profiled = fit.settings.get("profile")
    numbers = " and on a log scale for N and abundance" * (not fit.model.survival_only)
    yield (
        "Standard errors are from the delta method. The 95% intervals are Wald intervals, on the "
        f"logit scale for probabilities{numbers}."
    )
    if profiled:
        yield f"The intervals for {joined(profiled)} are from the profile likelihood instead."
    statuses = {row.status for row in fit.estimates if row.method == "mle"}
    if "boundary" in statuses:
        yield "Estimates on a boundary have one-sided intervals."
    if "confounded" in statuses:
        yield "Some values could not be identified, and have no maximum-likelihood estimate."
    if not fit.diagnostics.get("converged", True):
        yield "The optimiser did not converge."


def _counted(number: int, noun: str) -> str:
    return f"{f'{number:,}' if number else 'no'} {noun}{'s' * (number != 1)}"


def _sampling(fit: Fit) -> Iterator[str]:
    settings, found = fit.settings, fit.diagnostics
    also = "also " * (settings["method"] == "both")
    yield (
        f"We {also}sampled the posterior distribution with the No-U-Turn Sampler "
        f"({references.NUTS.cited}), in {_counted(settings['chains'], 'chain')} of "
        f"{settings['draws']:,} draws after {settings['tune']:,} tuning steps (target acceptance "
        f"{settings['target_accept']:g}, seed {settings['seed']}), and report posterior medians "
        "with equal-tailed 95% intervals."
    )
    yield from prior_sentences(fit.model)
    if any(row.status == "confounded" for row in fit.estimates if row.method == "nuts"):
        yield "The posteriors of values that the data cannot identify rest on these priors."
    tail = f" ({found['min_ess_tail']:,} in the tails)" if "min_ess_tail" in found else ""
    yield (
        f"The largest R-hat ({references.RHAT.cited}) was {found['max_rhat']:.3f}, the smallest "
        f"bulk effective sample size was {found['min_ess_bulk']:,}{tail}, and "
        f"{_counted(found['divergences'], 'draw')} diverged."
    )


def _checks(fit: Fit) -> Iterator[str]:
    if check := fit.predictive:
        studies = check.tree["posterior_predictive"].sizes["draw"]
        yield (
            f"We checked the fit against {studies:,} studies simulated from the posterior, by the "
            f"Freeman-Tukey discrepancy of {len(check.p_values)} summaries of the data, for which "
            f"the p-values were {joined(p_value_text(check, name) for name in check.p_values)}."
        )
    cited = references.POWER_SCALING.cited
    yield f"Sensitivity to the priors was assessed by power-scaling ({cited})."


def _joint_loss_range(fit: Fit) -> Iterator[str]:
    values = joined(f"{row.joint_loss:g}" for row in fit.joint_loss_range)
    yield (
        "No permanent marks measured the loss of all tags at once, so we also fitted the model by "
        f"maximum likelihood with that probability fixed at {values}."
    )
    if changed := stand_ins(fit.model):
        formulas = joined(f"{text} for {name}" for name, text in changed.items())
        yield f"Those fits used {formulas}, without random effects."


def _software(fit: Fit) -> str:
    versions = provenance_of(fit).versions

    def named(name: str, source: references.Source | None = None) -> str:
        number = versions.get(name.lower(), "unknown")
        cited = f" ({source.cited})" if source else ""
        return name + f" {number}" * (number != "unknown") + cited

    sentence = f"The analysis used {named('jstl-bayes')} under {named('Python')}"
    if fit.posterior is None:
        return f"{sentence}."
    by_pymc = fit.settings["nuts_sampler"] == "pymc"
    sampler = named("PyMC", references.PYMC) if by_pymc else named("nutpie")
    return f"{sentence}, with {sampler} and {named('ArviZ', references.ARVIZ)}."


def methods_text(fit: Fit) -> list[str]:
    """Two paragraphs: the data and the model, and then how it was fitted and checked."""
    fitting: list[str] = []
    if fit.settings["method"] != "nuts":
        fitting += _maximum_likelihood(fit)
    if fit.posterior is not None:
        fitting += [*_sampling(fit), *_checks(fit)]
    if fit.joint_loss_range:
        fitting += _joint_loss_range(fit)
    described = [*data_sentences(fit.model), *model_sentences(fit.model)]
    return [" ".join(described), " ".join([*fitting, _software(fit)])]
