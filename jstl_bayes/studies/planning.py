"""What to expect of a study before doing it, from a much larger one like it."""

import numbers
import shlex
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from jstl_bayes.errors import InputError
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.inference.model import Model
from jstl_bayes.simulation.animals import as_population
from jstl_bayes.simulation.population import Population
from jstl_bayes.studies.large_study import enlarged, terms_of
from jstl_bayes.studies.marks_needed import (
    FEW_ANIMALS,
    Need,
    least_share,
    with_marks,
    with_scar_checks,
)

TRUSTED_CV = 0.15


def _as_flag(name: str, value: Any) -> str:
    flag = f"--{name.replace('_', '-')}"
    return flag if value is True else f"{flag} {shlex.quote(str(value))}"


@dataclass(frozen=True)
class Plan:
    """The result of :func:`plan`.

    ``sd`` is the standard error of N with recycling modelled, or None if N is not identified.
    Given a ``target_error``, ``marks`` holds the ``share`` of animals that need a permanent mark,
    and the ``sd`` of N that it gives. Given ``scar`` too, ``scar_checks`` does so for scars.

    ``terms`` are the arguments that both models took for animals that come and go. ``simulated`` is
    the number of animals behind the figures, if they were scaled from one large simulated study.
    ``bias_if_ignored`` is None if the terms leave N unidentified even with recycling ignored.
    """

    N: int
    records: float
    recycled: float
    bias_if_ignored: float | None
    sd: float | None
    target_error: float | None = None
    scar: float | None = None
    marks: Need | None = None
    scar_checks: Need | None = None
    terms: dict[str, Any] = field(default_factory=dict, hash=False)
    simulated: int | None = None

    def __str__(self) -> str:
        lines = [self._bias_and_precision(), *self._method()]
        if self.marks:
            lines += [
                "That takes joint loss as known. To estimate it, and hold the standard error of N "
                f"to {100 * (self.target_error or 0):g}%:",
                self._advice(self.marks, "a permanent mark", "marked"),
            ]
        if self.scar_checks:
            check = f"a check for a scar, known to show on {self.scar:.0%} of recycled animals,"
            lines.append(self._advice(self.scar_checks, check, "scarred"))
        elif self.marks:
            lines.append("For a check for scars in place of marks, add --scar.")
        return "\n".join(lines)

    def _method(self) -> list[str]:
        lines = []
        if self.terms:
            flags = " ".join(_as_flag(name, value) for name, value in self.terms.items())
            lines.append(f"Both models were fitted with {flags}.")
        if self.simulated:
            lines.append(
                f"The figures are scaled from one simulated study of {self.simulated:,} animals, "
                "so they are approximate."
            )
        return lines

    @property
    def _cure(self) -> str:
        visits = " With emigration, add visits within each occasion." * ("leave" in self.terms)
        return f"Give some animals two tags, or add occasions.{visits}"

    def _advice(self, need: Need, remedy: str, counted: str) -> str:
        if need.sd is None:
            return f"- {remedy} leaves N unidentified. {self._cure}"
        error = f"{need.sd / self.N:.1%}"
        if need.share is None:
            return f"- {remedy} is not enough: for every animal, it gives {error}."
        if need.share == 0:
            return f"- {remedy} is not needed: the marks that you plan give {error}."
        text = (
            f"- {remedy} is needed for {need.share:.1%} of newly tagged animals. That gives "
            f"{error}, from about {need.animals:,.0f} {counted} animals."
        )
        if need.animals < FEW_ANIMALS or need.sd > TRUSTED_CV * self.N:
            text += " That large-sample figure is rough here: simulate with jstl study."
        return text

    def _bias_and_precision(self) -> str:
        if self.sd is None:
            modelled = f"N is not identified. {self._cure}"
        else:
            modelled = f"the standard error of N is about {self.sd:,.0f} ({self.sd / self.N:.1%})."
            if self.sd > TRUSTED_CV * self.N:
                modelled += (
                    " That large-sample figure is rough when so wide: simulate with jstl study."
                )
        ignored = "N is not identified"
        if self.bias_if_ignored is not None:
            ignored = f"the bias in N is {self.bias_if_ignored:+.1%}"
        return (
            f"Expect {self.records:,.0f} records from {self.N:,} animals, {self.recycled:,.0f} of "
            "them recycled.\n"
            f"If recycling is ignored, {ignored}.\n"
            f"If it is modelled, {modelled}"
        )


def _check_target(population: Population, target_error: float | None, scar: float | None) -> None:
    if target_error is None:
        if scar is not None:
            raise InputError("scar is used only with a target: add --target-error, such as 0.03.")
        return
    if not (isinstance(target_error, numbers.Real) and 0 < target_error < 1):
        raise InputError(
            "target_error is a standard error as a share of N, above 0 and below 1, such as 0.03. "
            f"It cannot be {target_error!r}."
        )
    if scar is not None and not (isinstance(scar, numbers.Real) and 0 < scar <= 1):
        raise InputError(
            "scar is the share of recycled animals that show one, above 0 and at most 1. It "
            f"cannot be {scar!r}."
        )
    if not population.rates["joint_loss"].any():
        raise InputError(
            "Marks and scars are there to measure joint loss, so target_error needs a guess of it "
            "above 0. Add --joint-loss, such as 0.05."
        )


def plan(
    population: Population | None = None,
    *,
    target_error: float | None = None,
    scar: float | None = None,
    **settings: Any,
) -> Plan:
    """The bias in N if recycling is ignored, and its precision if it is modelled.

    Takes a :class:`Population` or its arguments. Both models have free births, rates that are
    constant over time, and whichever of ``since``, emigration, transients, visits and resightings
    the population has. Joint loss and ``unrecognised`` are taken as known in the second.

    Parameters
    ----------
    target_error
        The standard error of N that is wanted, as a share of N, when joint loss must be estimated.
        The result then gives the share of animals that need a permanent mark, in place of
        ``marked``.
    scar
        The known share of recycled animals that show a scar, which no new animal has. The result
        then also gives the share that need to be checked for one, on top of any ``marked``.
    """
    population = as_population(population, settings)
    _check_target(population, target_error, scar)
    rates, size = population.full, int(population.full["N"].sum())
    expected, scale = enlarged(population)
    known = {name: float(np.mean(rates[name])) for name in ("joint_loss", "unrecognised")}
    terms, retention = terms_of(population), "~1" if rates["double_tagged"].any() else 1.0
    plain, modelled = (
        next(row for row in fit_mle(model).estimates if row.key.label == "N")
        for model in (
            Model(expected.including, retention=retention, **terms),
            Model(
                expected.including,
                recycling=True,
                joint_loss=known["joint_loss"],
                unrecognised=known["unrecognised"],
                **terms,
            ),
        )
    )
    simulated = None if population.fits_in_counts else expected.truth.N
    # The two fits of a simulated study share most of its noise, which their ratio leaves out.
    unbiased = modelled.estimate if simulated and modelled.sd is not None else size * scale
    marks = scar_checks = None
    if target_error is not None:
        marks = least_share(partial(with_marks, population), target_error * size)
        if scar is not None:
            checks = partial(with_scar_checks, population, scar=scar)
            scar_checks = least_share(checks, target_error * size)
    return Plan(
        size,
        expected.including.n_records / scale,
        expected.truth.recycled / scale,
        None if terms and plain.sd is None else plain.estimate / unbiased - 1,
        None if modelled.sd is None else modelled.sd / scale**0.5,
        target_error,
        scar,
        marks,
        scar_checks,
        terms,
        simulated,
    )
