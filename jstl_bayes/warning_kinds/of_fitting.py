"""Warnings that a method of fitting did not work well."""

from jstl_bayes.warning_kinds.kind import Kind

HEADING = "Warnings about the fitting"

NOT_CONVERGED = Kind(
    "not_converged",
    "The optimiser did not converge, so these may not be the maximum-likelihood estimates. The "
    "model may have too many parameters for the data: simplify it, or use NUTS.",
    "The search for the best-fitting values stopped before it had found them. Do not use these "
    "estimates or their AIC. Simplify the formulas, or use `--method nuts`.",
    doubt="the search for the best estimates did not converge",
    grave=True,
    of_mle=True,
)
BOUNDARY = Kind(
    "boundary",
    "Estimated on a boundary (0, or 1 for a probability): {names}. Their intervals are one-sided, "
    "and other standard errors take them as known. Profile intervals and NUTS do not.",
    "The best estimate is as low or as high as it can be. The other maximum-likelihood "
    "intervals are then too narrow, and N's is far too narrow if p is 1. Prefer the Bayesian "
    "ones, or ask for `--profile N`.",
    doubt="some estimates are on a boundary, which makes the intervals too narrow",
    of_mle=True,
)
RIDGE = Kind(
    "ridge",
    "These data barely separate survival from recycling. The MLE of N is then too low on average, "
    "and its interval too narrow. Use the posterior from NUTS.",
    "High survival with many recycled records fits these data almost as well as low survival with "
    "few. Maximum likelihood then leans towards too many recycled records. Report the Bayesian "
    "estimate, which allows for both. See [recycling](recycling.md).",
    doubt="maximum likelihood gives too low an N on data like these",
    grave=True,
    of_mle=True,
)
RIVAL_PEAK = Kind(
    "rival_peak",
    "Quite different estimates fit almost as well. They give N = {size:,.0f}, which is outside "
    "the MLE's interval, and their -2 log L is higher by only {gap:.2f}. Report both, or simplify "
    "the model.",
    "The search for the best-fitting values began from several places, and ended at two answers "
    "that the data cannot choose between. The interval for N describes only the better one, so it "
    "is too narrow. A Bayesian fit may also have stayed near one of them. The search can miss such "
    "an answer, so the lack of this warning does not prove that there is none.",
    doubt="quite different estimates fit the data almost as well",
)
FEW_RECAPTURES = Kind(
    "few_recaptures",
    "With only {recaptures:.0f} recaptures, the MLE's intervals are rough. Prefer those from NUTS.",
    "Maximum-likelihood intervals rely on a large sample. With fewer than 30 recaptures, use the "
    "Bayesian intervals.",
    doubt="there are very few recaptures",
    of_mle=True,
)
CHAINS_DISAGREE = Kind(
    "chains_disagree",
    "The chains disagree (R-hat is {rhat:.3f} for {name}, and should be below {limit}), so the "
    "posterior is not to be trusted yet. Take more draws, or simplify the model.",
    "The sampler makes several independent runs, called chains, and they should all give the same "
    "answer. R-hat compares them, and is 1 when they agree. Fit again with `--draws 4000`. If "
    "they still disagree, the model has more parameters than the data can support.",
    doubt="the sampler's independent runs gave different answers",
    grave=True,
)
FEW_DRAWS = Kind(
    "few_draws",
    "There are too few effective draws ({draws:.0f} for {name}, where {wanted} are wanted), so "
    "intervals are imprecise. Take more draws.",
    "Successive draws of the sampler resemble each other, so they are worth fewer independent "
    "ones. They are counted both for the bulk of the posterior and for its tails, where the "
    "intervals end. With too few, the results would change if you fitted again. Fit again "
    "with `--draws 4000`.",
    doubt="the sampler took too few draws",
)
DIVERGENCES = Kind(
    "divergences",
    "{divergences} of {draws} draws diverged: the sampler could not follow part of the posterior, "
    "and the estimates may be biased. Raise --target-accept (target_accept) towards 0.99, or give "
    "weakly identified parameters firmer priors.",
    "The sampler's steps were too long for some combinations of the parameters, so it may have "
    "missed them. `--target-accept 0.99` makes it take shorter steps. If that is not enough, "
    "simplify the model.",
    doubt="some of the sampler's draws failed",
)
REFITS_UNSETTLED = Kind(
    "refits_unsettled",
    "{text}",
    "`jstl sensitivity`, `jstl seals` and `jstl fur-seals` make many fits. In those that the "
    "warning names, the chains disagreed, draws diverged or the optimiser did not converge. Do "
    "not rely on those rows until you have run the command again with more `--draws`.",
    repeats=True,
    title="Some of a command's many fits did not settle",
)
SADDLEPOINT_ROUGH = Kind(
    "saddlepoint_rough",
    "The saddlepoint approximation is rough on these data: it may shift estimates by up to "
    "{spread:.2f} posterior standard deviations. It is worst where few records start at an "
    "occasion, so merging occasions, groups or odds classes helps.",
    "There are far too many ways of joining records into animals to try them all, so the program "
    "uses an approximation, and then measures its error. The warning gives that error as a share "
    "of a standard error. If that is too much for your purpose, pool occasions or groups in which "
    "few animals were tagged.",
    doubt="the approximation used for recycling is rough on these data",
)
PRIORS_ASSUMED = Kind(
    "priors_assumed",
    "These draws come from a PyMC model, and its priors are taken to be this model's. If you wrote "
    "others, use pm.stats.compute_log_prior and az.psense_summary instead.",
    "This concerns only people who build [their own PyMC model](python-and-pymc.md). The check of "
    "the priors is right only if that model has the same priors as the `jb.Model` that you passed.",
)
GROUP_NOT_ADDED = Kind(
    "group_not_added",
    "{text}",
    "`add_arviz_groups` could not make one of the sets of results that ArviZ uses, and the warning "
    "says why. The other sets were added, and the estimates are not affected.",
    repeats=True,
    title="A group was not added for ArviZ",
)
