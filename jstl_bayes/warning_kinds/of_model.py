"""Warnings that the model does not suit the data, or asks more than they can tell."""

from jstl_bayes.warning_kinds.kind import Kind

HEADING = "Warnings about the model"

RECYCLING_IGNORED = Kind(
    "recycling_ignored",
    "If animals that lost every tag were tagged again as new, N is about {inflation:.0%} too "
    "high. Unless they were recognised and left out, fit with --recycling (recycling=True).",
    "Tags are lost often enough that many animals will have lost them all. If your crew would "
    "have tagged such an animal as a new one, it is counted twice, and you should add "
    "`--recycling`. If the crew recognised those animals and left them out, the fit is right as "
    "it is. The data cannot tell you which happened. See [recycling](recycling.md).",
    doubt="the numbers of animals are too high if those that lost every tag were tagged again",
)
NOTHING_RECYCLED = Kind(
    "nothing_recycled",
    "No tag can be lost in this model, so none is recycled. Set retention.",
    "You asked for recycling, but retention is fixed at 1, as it is by default when each animal "
    "has one tag. Give a value from another study, as in `--retention 0.9`.",
    doubt="recycling was asked for in a model that allows no tag loss",
)
ODDS_NOT_RATIOS = Kind(
    "odds_not_ratios",
    "recycled_odds changes the expected number recycled from {without:,.0f} to {given:,.0f}, so N "
    "may be far too {side}. The odds must be likelihood ratios, which average 1 over truly new "
    "animals: if a share s of those have odds 0, as pups do, the other records need 1 / (1 - s), "
    "not 1. Use --evidence COLUMN instead, which estimates the ratios.",
    "The `recycled_odds` column should say which records are the recycled ones, without changing "
    "how many there are. Yours changes the total, so its values are probably on the wrong scale. "
    "It is safer to record what was seen, such as `scar` or `pup`, and to name that column with "
    "`--evidence`.",
    doubt="the recycled_odds column seems to be on the wrong scale",
    grave=True,
)
CONFOUNDED = Kind(
    "confounded",
    "The data cannot identify {names}. {spoilt}Their MLEs are arbitrary, and their posteriors "
    "depend on the priors. {hints}",
    "Many values of the named parameters fit the data equally well, as the last survival and the "
    "last p do in MARK's fully time-dependent model. More animals would not help. Do not report "
    "those parameters, or the numbers that they spoil. The other estimates are not affected. To "
    "estimate them, give one of them a simpler formula. Fix a value only if you know it.",
    doubt="the data cannot identify some parameters of this model",
)
AWAY_LIKE_DEAD = Kind(
    "away_like_dead",
    "stay_away is about {value:.2f}, so animals that leave hardly ever return, and the data can "
    "barely tell them from dead ones. phi and abundance may be far too high. Quote available, or "
    "leave out --leave and let phi be the chance of surviving and staying.",
    "An animal that is away is known to be alive only if it comes back. When nearly none do, "
    "higher survival with more emigration fits as well as lower survival with less. The number "
    "that are `available`, which means alive and here, is much less affected.",
    doubt="animals that stay away cannot be told from dead ones",
    title="stay_away is near 1",
)
RESTS_ON_FIXED = Kind(
    "rests_on_fixed",
    "Only what you fixed identifies {names}. The data cannot check {values}, and the intervals do "
    "not allow for error there. Report these only if the fieldwork makes that certain.",
    "Fixing the first and last p at 1 is a common way to make `--p '~time'` estimable, but the "
    "first and last abundances are then just the catches, and N is too low. The opening sentences "
    "leave such figures out. To estimate them, use `--p '~(1|time)'` or a covariate of effort.",
    doubt="some rows of the table rest on fixed values that the data cannot check",
)
FEW_RECORDS_PER_BIRTH = Kind(
    "few_records_per_birth",
    "{births} births are estimated from only {records} records. None can be negative, so N tends "
    "to be too high, and its posterior depends on the entry prior. Use --entry '~(1|time)' "
    "(entry='~(1|time)'), which draws the births together as far as the data allow. It needs "
    "NUTS: for the MLE, consider --entry '~1'.",
    "The model estimates the number of new arrivals at every occasion. In a small study each of "
    "those can be much too high but only a little too low, so their sum, N, tends to be too high. "
    "Use `--entry '~(1|time)'`. See [small studies](model.md#small-studies).",
    doubt="N tends to be too high in a study as small as this",
)
RESTS_ON_FORMULAS = Kind(
    "rests_on_formulas",
    "No permanent mark measures {name}, and ages, mixtures and formulas only seem to. So what "
    "depends on it counts as not identified. Fix it at several values with jstl sensitivity.",
    "Only permanent marks, or evidence with known chances, can show that an animal lost all its "
    "tags. Any other estimate comes from what you assumed about the other rates, and can be far "
    "outside its interval. Report the range of N over plausible fixed values.",
    doubt="tag loss or recognition is estimated without anything that measures it",
    repeats=True,
)
LEFT_ITS_PRIOR = Kind(
    "left_its_prior",
    "{name} has moved away from its prior, to about {value:.2g}. No observation measures it: only "
    "limits such as births >= 0 can move it, and so can any misfit of the model. Do not trust "
    "this precision. Fix it at several values instead, with jstl sensitivity.",
    "You gave a prior to a rate that these data cannot measure, so its estimate should look like "
    "that prior. It does not, and the usual cause is some other fault of the model. Fix the rate "
    "at several plausible values with `jstl sensitivity`, and report the range of N.",
    doubt="a rate that nothing measures has moved away from its prior",
    repeats=True,
)
MIXTURE_UNUSED = Kind(
    "mixture_unused",
    "No rate depends on the mixture, so it changes nothing. Try --p '~mixture'.",
    "`--mixture` creates hidden classes of animals, but they differ only in the rates whose "
    "formulas name `mixture`. Add it to a formula, or leave out `--mixture`.",
)
MIXTURE_UNSUPPORTED = Kind(
    "mixture_unsupported",
    "The data do not support {classes} mixture classes: they merge, or one is almost empty. The "
    "last class raises the log-likelihood by only {gain:.1f}, so the classes' own rates and "
    "shares mean little. Fit the model {simpler}.",
    "The model fits about as well with one class fewer. Use the simpler model, and do not "
    "interpret the rates of the separate classes.",
    doubt="the data do not support so many hidden classes",
)
N_UNBOUNDED = Kind(
    "n_unbounded",
    "With this mixture the data put no upper limit on N: a large class of animals with p near 0 "
    "fits about as well. N, births and abundance are not identified, and their posteriors depend "
    "on the priors. Use fewer classes, or fix the lowest p at values that you can defend, as in "
    "--fix 'p[mixture={label}]=0.1'.",
    "If some animals can be almost impossible to catch, there could be any number of them. No "
    "method can count them from these data. Use fewer classes, or fix the lowest capture "
    "probability and say that N depends on it. See [mixtures](animals-that-differ.md#mixtures).",
    doubt="the data put no upper limit on the number of animals",
    grave=True,
)

_MISFIT = " (predictive p = {p:.3f}). Its intervals may be too narrow. {advice}"
_MISFIT_DOUBT = "the model fails a test of how well it matches the data"
MISFIT_NEW_RECORDS = Kind(
    "misfit_new_records",
    "The model does not reproduce new records at each occasion" + _MISFIT,
    "After a Bayesian fit, the program simulates 200 studies from the fitted model and compares "
    "them with yours. This is called a predictive check, and it does the job of a goodness-of-fit "
    "test. A check fails when fewer than 5% of the simulated studies fit as badly as yours. Here "
    "the numbers of newly tagged animals rise and fall more than the model allows. Let entry or "
    "capture vary with time.",
    doubt=_MISFIT_DOUBT,
)
MISFIT_RECAPTURES = Kind(
    "misfit_recaptures",
    "The model does not reproduce when released animals were next caught" + _MISFIT,
    "The predictive check of the m-array failed. Capture or survival probably changes over time, "
    "or differs between animals. Add one term at a time, and rank the models with `jstl compare`. "
    "Differences in capture between animals matter most, because they make N too low.",
    doubt=_MISFIT_DOUBT,
)
MISFIT_TAG_LOSS = Kind(
    "misfit_tag_loss",
    "The model does not reproduce one-tag against two-tag recaptures, by tag age" + _MISFIT,
    "The predictive check of tag loss failed. Often new tags are lost at another rate than old "
    "ones, which `--retention '~age'` allows. The number of recycled records follows from tag "
    "loss, so settle this before you report N.",
    doubt=_MISFIT_DOUBT,
)
SENSITIVE_TO_PRIOR = Kind(
    "sensitive_to_prior",
    "N is sensitive to the prior on {name}. Run jstl sensitivity.",
    "The HTML report tests how far N moves when each prior is made a little stronger or weaker. "
    "It moved enough to matter, so the data alone do not settle N. `jstl sensitivity` refits the "
    "model with other priors. Report the range that it gives.",
    doubt="N depends on a prior",
)
