"""Giving the user's priors to the coefficients that they name."""

from dataclasses import replace

from jstl_bayes.errors import InputError, listed
from jstl_bayes.model.predictors import Block
from jstl_bayes.model.priors import FAMILIES, Prior


def checked_prior(name: str, text: str, kind: str) -> Prior:
    prior = Prior.parse(text)
    if prior.family not in FAMILIES[kind]:
        raise InputError(f"The prior on {name} cannot be {prior}. Use {listed(FAMILIES[kind])}.")
    return prior


def with_priors(block: Block, priors: dict[str, str]) -> Block:
    """Apply the user's priors to a block, taking them out of ``priors``."""
    name, kind = block.prior_name, block.kind
    if not (name and kind):
        return block
    common = priors.pop(name, None)
    chosen = [priors.pop(f"{name}[{label}]", common) for label in block.labels]
    return replace(
        block,
        priors=tuple(
            checked_prior(name, text, kind) if text else default
            for text, default in zip(chosen, block.priors, strict=True)
        ),
    )
