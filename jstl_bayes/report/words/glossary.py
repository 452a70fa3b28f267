"""The names in a report's tables that its opening sentences do not define."""

from jstl_bayes.analysis.fit import Fit

_PARAMETERS = {
    "p": "The chance that an animal that is present is caught at an occasion.",
    "retention": "The chance that one tag stays on, over the same time as survival.",
    "joint_loss": "The chance of losing all tags at once, over the same time as survival.",
    "unrecognised": "The chance that an animal with no tag left is taken for a new one.",
    "leave": "The chance that an animal that is here is away at the next occasion, if it survives. "
    "It is MARK's gamma''.",
    "stay_away": "The chance that an animal that is away is still away at the next occasion, if it "
    "survives. It is MARK's gamma'.",
    "transient": "The share of the animals that enter which are present at one occasion only.",
    "resight": "The chance that a tagged animal that is here and is not caught is seen all the "
    "same.",
    "p_star": "The chance that an animal that is here is caught at least once in an occasion.",
    "mixture_share": "The share of the animals in each hidden class. The classes differ in their "
    "rates, and nobody can see which class an animal is in.",
    "initial_ages": "The share of the animals in each age class at the first occasion.",
    "entrant_ages": "The share of each age class among the animals that enter later.",
    "evidence_new": "The chance of noting each sign when an animal is first tagged.",
    "evidence_recycled": "The chance of noting each sign when a recycled animal is tagged again.",
    "gross_N": "N plus the animals that came and went between two occasions. It is MARK's N*.",
    "recycled": "The number of records that belong to animals which had lost every tag, and were "
    "tagged again as new.",
    "animals_seen": "The number of different animals that were caught.",
    "present": "The number of animals that were alive at an occasion. It is never below the number "
    "known to have been there.",
    "abundance": "The number that the model expects to be alive at an occasion. The plots show it. "
    "Unlike present, it can be below the number that happened to be caught.",
    "available": "The number that the model expects to be alive and here at an occasion. Abundance "
    "and present also count the animals that are away.",
    "residents": "Abundance without the transients.",
    "resident_N": "The number of residents that the model expects among the N animals.",
    "growth": "Abundance over that at the occasion before.",
    "births": "The number of animals that were first present at an occasion, whether they were "
    "born or arrived.",
    "entry": "Births as a share of N. After the first occasion it is MARK's pent.",
    "b_star": "Births as a share of the animals that had not entered before.",
}
_COEFFICIENTS = {
    "baseline": "The rate at the first level of each factor and the mean of each number.",
    "effects": "The coefficients of a formula, which are MARK's betas. Those of a rate are on "
    "the logit scale.",
    "sd": "The standard deviation of a random effect, on the scale of its formula.",
    "offsets": "The random effect of each occasion or cohort, in standard deviations.",
}
_COORDINATES = {
    "animal_age": "An animal's age class, in intervals since it entered. The last class holds "
    "every older animal.",
    "age": "The age of a tag, in intervals since it was put on.",
    "cohort": "The occasion at which a tag was put on.",
    "replacement": "It is 1 for a tag that replaced another, and 0 for an original.",
    "last_tag": "It is 1 for a tag that is alone, and 0 for one of two.",
    "since": "The occasions since an animal was last seen, which is 1 over the interval after a "
    "sighting and at its end. The last class holds every longer absence, and every animal that "
    "was never caught.",
    "visit": "One of the visits that make up an occasion. Between them no animal enters, dies, "
    "leaves or loses a tag.",
    "recapture": "It is 1 for an animal that was caught at an earlier visit of the same occasion. "
    "Its p is MARK's c.",
}
_WITH_VISITS = {"p": "The chance that an animal that is here is caught at one visit."}
_WITH_ABSENCES = {"p": "The chance that an animal that is here is caught at an occasion."}
_SURVIVAL_ONLY = {
    "transient": "The share of the newly tagged animals which are present at one occasion only.",
    "initial_ages": "The share of each age class among the animals of unknown age that were tagged "
    "at the first occasion.",
    "entrant_ages": "The share of each age class among the animals of unknown age that were tagged "
    "later.",
    "animal_age": "An animal's age class, in intervals since its first capture unless its age is "
    "known. The last class holds every older animal.",
}
_STATUSES = {
    ("mle", "boundary"): ("boundary", "The estimate is at a limit, such as 0 or 1."),
    ("mle", "confounded"): (
        "not identified",
        "Many values fit the data equally well, so there is no estimate, and a plot has a gap.",
    ),
    ("nuts", "confounded"): (
        "prior-driven",
        "The data cannot identify the value, so its estimate comes largely from the priors.",
    ),
}
_BAYESIAN = {
    "prior": "What is assumed about a value before the data are seen.",
    "posterior": "What is known of a value from its prior and the data together. Its median is the "
    "Bayesian estimate.",
    "NUTS": "The No-U-Turn Sampler, which draws values from the posterior in several separate "
    "runs, called chains.",
    "R-hat": "A measure of whether the chains agree. It should be below 1.01.",
    "ESS": "The effective sample size, or how many independent draws the chains are worth. It "
    "should be 400 or more.",
    "divergence": "A step that the sampler could not follow. There should be none.",
}


def terms(fit: Fit) -> dict[str, str]:
    """Each term that this fit's report uses, with its meaning."""
    keys = {row.key for row in fit.estimates}
    parameters = {key.parameter for key in keys}
    if fit.model.recycling:
        parameters.discard("joint_loss")  # the opening defines it
    if not fit.model.counts.starts["marked"].all():
        parameters.discard("recycled")  # and this
    found = {name: meaning for name, meaning in _PARAMETERS.items() if name in parameters}
    for role, meaning in _COEFFICIENTS.items():
        if names := sorted(name for name in parameters if name.endswith(f"_{role}")):
            on_logs = " Those of entry are on the log scale." * ("entry_effects" in names)
            found[", ".join(names)] = meaning + on_logs
    for name, meaning in _COORDINATES.items():
        if any(getattr(key, name) is not None for key in keys):
            found[name] = meaning
    special = _WITH_ABSENCES if "leave" in parameters else {}
    special = special | (_WITH_VISITS if fit.model.design.visits else {})
    special |= _SURVIVAL_ONLY if fit.model.survival_only else {}
    found = {name: special.get(name, meaning) for name, meaning in found.items()}
    found["sd"] = "The standard error, or the standard deviation of a Bayesian estimate."
    met = {(row.method, row.status) for row in fit.estimates}
    found |= dict(term for status, term in _STATUSES.items() if status in met)
    return found | (_BAYESIAN if fit.posterior is not None else {})
