"""Warnings from the tests of fit, and from the search for a model."""

from jstl_bayes.warning_kinds.kind import Kind

HEADING = "Warnings from the tests and the search"
TO_SEARCH = "jstl analyse searches for a model that fits."

# What each failure shows, where its signed statistic is negative and where it is not.
_FINDINGS = {
    "3.SR": (
        "newly tagged animals are seen again more often than the others",
        "newly tagged animals are seen again less often than the others, as if passing through",
    ),
    "3.Sm": (
        "newly tagged animals come back sooner than the others",
        "newly tagged animals come back later than the others",
    ),
    "2.CT": (
        "animals that were just seen are the likeliest to be seen next time, as if they liked "
        "traps or the others were away",
        "animals that were just seen are the least likely to be seen next time, as if they shunned "
        "traps or skipped seasons",
    ),
    "2.CL": (
        "animals that were missed take longer than the others to come back",
        "animals that were missed come back sooner than the others",
    ),
    "m_array": ("animals are not next seen when the model expects them",) * 2,
    "tags_by_age": ("tags are not lost at the ages that the model expects",) * 2,
}


def finding(test: str, lean: float) -> str:
    """What the failure of a test shows, as a clause."""
    return f"{_FINDINGS[test][lean >= 0]} (test {test})"


TEST_FAILS = Kind(
    "test_fails",
    "The model does not fit: {found}, with p = {p:.2g}. {advice}",
    "Every `jstl fit` makes the four tests of RELEASE and U-CARE, and warns where a p-value is "
    "below 0.01. Such a misfit can bias N by a quarter or more. Any term that the warning suggests "
    "has been fitted to your data: it converged, kept N identified, and lowered AICc.",
    doubt="the model fails a test of how well it matches the data",
    repeats=True,
    title="The model does not fit",
)
MISFIT_REMAINS = Kind(
    "misfit_remains",
    "Even the best model does not fit in every way: {found}. So the range is widened by a c-hat of "
    "{c_hat:.2f}. The 95% intervals are not.",
    "No term in the search cured this misfit. Widening by c-hat allows for extra noise, but not "
    "for a bias. Think whether the animals fall into groups, or differ by age, and give that as a "
    "fact with `--groups` or `--age-classes`.",
    doubt="even the best model fails a test of how well it matches the data",
    title="Even the best model does not fit in every way",
)
TAGGING_STOPPED = Kind(
    "tagging_stopped",
    "No animal was newly tagged at {occasions}, although many were caught, so only survival is "
    "estimated. If untagged animals were sought then and there were none, add --no-survival-only.",
    "Abundance comes from the share of the catch that is untagged. A single cohort, or a study "
    "that stopped tagging, says nothing of that. If you know that no animal entered at those "
    "occasions, say so with `--fix 'entry[5]=0'`, and N is estimated.",
    title="No animal was newly tagged at some occasions",
)
RIVAL_UNBOUNDED = Kind(
    "rival_unbounded",
    "A model with {terms} fits about as well or better, and puts no useful upper limit on N. The "
    "range leaves it out, so N could be above the range.",
    "Most often that model has a class of animals that are hardly ever caught, of which there "
    "could be any number. Read the answer as the number of animals that could be caught. More "
    "visits at each occasion, or a second way of catching, would settle it.",
    doubt="another model fits about as well and puts no upper limit on N",
    title="A model fits about as well, and puts no useful upper limit on N",
)
WIDE_RANGE = Kind(
    "wide_range",
    "The top of N's range is {ratio:.1f} times its bottom, so the estimate alone would mislead.",
    "The data leave N open within wide limits. Quote the range. The answer says what makes it "
    "wide, and what fieldwork would narrow it.",
    doubt="the range is wide",
    title="The range of N is wide",
)
NO_ANSWER = Kind(
    "no_answer",
    "With the facts that were given, the data cannot identify the headline figures.",
    "Even the simplest model that your facts allow is confounded. The other warnings say which "
    "parameters are, and what to fix or leave out.",
    doubt="the data cannot identify the headline figures",
    grave=True,
)
POSTERIOR_GIVEN_UP = Kind(
    "posterior_given_up",
    "The Bayesian fit {reason}, so the answer is by maximum likelihood.",
    "The chains disagreed even in a longer and more careful run, which often means that two quite "
    "different answers fit about equally well. Quote the range, and not the interval.",
    doubt="the Bayesian fit gave no answer",
    title="The Bayesian fit gave no answer",
)
RANDOM_AS_FIXED = Kind(
    "random_as_fixed",
    "Maximum likelihood cannot fit random effects, so fixed ones took their place.",
    "With `--method mle`, `jstl analyse` gives each occasion or cohort a value of its own. Leave "
    "out that flag to fit the random effects that you asked for.",
)
