"""The flags of the Bayesian sampler, which override the settings of a specification."""

from dataclasses import dataclass
from typing import Annotated, Literal

from typer import Option


@dataclass(frozen=True)
class SamplerFlags:
    """Each field is the argument of :meth:`~jstl_bayes.Model.sample` with its name, or None."""

    draws: Annotated[
        int | None,
        Option(
            help="Keep this many draws from each chain of the Bayesian sampler, which is "
            "called NUTS.  [default: 1000]"
        ),
    ] = None
    tune: Annotated[
        int | None,
        Option(
            help="Let each chain tune itself for this many steps before its draws are "
            "kept.  [default: 1000]"
        ),
    ] = None
    chains: Annotated[int | None, Option(help="Run this many chains.  [default: 4]")] = None
    target_accept: Annotated[
        float | None,
        Option(
            help="Raise this towards 0.99 if the sampler reports divergences. It then "
            "takes smaller steps.  [default: 0.9]"
        ),
    ] = None
    nuts_sampler: Annotated[
        Literal["nutpie", "pymc"] | None,
        Option("--sampler", help="Choose the program that runs NUTS.  [default: nutpie]"),
    ] = None
