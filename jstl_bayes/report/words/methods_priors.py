"""A model's priors, in sentences that can go into a paper."""

from collections.abc import Iterator

from jstl_bayes.model.predictors import Block
from jstl_bayes.model.specification import SHARES
from jstl_bayes.model.structure import Structure
from jstl_bayes.report.words.methods_model import SHARE_NAMES, joined


def _block_priors(model: Structure, block: Block) -> Iterator[tuple[str, str]]:
    """Each prior of a block, and what it is on."""
    name, given = block.parameter, model.specification.priors
    if name in SHARES and not any(key.startswith(f"{name}[") for key in given):
        yield given.get(name, "Dirichlet(1)"), SHARE_NAMES[name]
        return
    each, one = {
        "levels": (f"{name} (each value)" if len(block.labels) > 1 else name, f"{name} at @"),
        "baseline": (f"the baseline of {name}", ""),
        "effects": (f"the effects on {name}", f"the effect of @ on {name}"),
        "sd": (f"the standard deviation of the random effect on {name}", ""),
        "shares": ("", f"{name} at @ (as a part of the share that is left)"),
    }[block.role]
    if each and len(set(block.priors)) == 1:
        yield block.priors[0].text(), each
        return
    for prior in dict.fromkeys(block.priors):
        labels = [at for at, own in zip(block.labels, block.priors, strict=True) if own == prior]
        yield prior.text(), one.replace("@", joined(labels))


def _entry_prior(model: Structure) -> str:
    is_free = model.specification.entry.replace(" ", "") in ("~time", "~group*time", "~time*group")
    among = "among the entry occasions" if is_free else "between the first occasion and the rest"
    if model.entry_prior.family == "Dirichlet":
        return f"The split of the animals {among} had a {model.entry_prior.text()} prior."
    aside = ", with recycled histories counted in their total" * model.recycling
    return (
        "Entry had the package's record-share prior, which is uniform on the split of the "
        f"expected histories {among}{aside}."
    )


def prior_sentences(model: Structure) -> Iterator[str]:
    subjects: dict[str, list[str]] = {}
    for block in (block for block in model.blocks if block.prior_name):
        for prior, subject in _block_priors(model, block):
            subjects.setdefault(prior, []).append(subject)
    if subjects:
        clauses = [f"{prior} on {joined(on)}" for prior, on in subjects.items()]
        yield f"The priors were {joined(clauses, '; and ', '; ')}."
    if any(prior.startswith(("Normal", "HalfNormal", "LogitNormal")) for prior in subjects):
        yield "Normal distributions are given with their standard deviations."
    if model.survival_only:
        return
    yield _entry_prior(model)
    size = "each group's expected N" if model.design.n_groups > 1 else "the expected N"
    if model.size_prior.family == "Reciprocal":
        yield f"The prior on {size} was proportional to 1/N."
    else:
        yield f"The prior on {size} was {model.size_prior.text()}."
