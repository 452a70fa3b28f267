"""Each rate's formula or fixed value, once the defaults that depend on the data are filled in."""

from jstl_bayes.errors import InputError
from jstl_bayes.histories.axes import RATES
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.specification import Setting, Specification


def _with_defaults(spec: Specification, data: TagHistories | Counts) -> dict[str, Setting]:
    """Either rate of emigration brings in the other, and resightings bring in their rate."""
    moves = spec.leave != 0 if spec.leave is not None else spec.stay_away is not None
    resighted = isinstance(data, TagHistories) and data.has_resightings
    defaults: dict[str, Setting] = {
        "retention": "~1" if data.design.tags == 2 else 1.0,
        "unrecognised": float(spec.recycling),
        "joint_loss": 0.0,
        "leave": "~1" if moves else 0.0,
        "stay_away": "~1" if moves else 0.0,
        "transient": 0.0,
        "resight": "~1" if resighted else 0.0,
    }
    given = {name: setting for name in RATES if (setting := spec.setting(name)) is not None}
    settings = {name: given.get(name, defaults.get(name, "~1")) for name in RATES}
    if spec.stay_away == "leave":
        if "stay_away" in spec.fixed:
            raise InputError("stay_away is the same as leave here, so fix leave in its place.")
        settings["stay_away"] = 0.0  # the likelihood looks up leave instead
    if spec.survival_only:
        settings["unrecognised"] = 0.0
    return settings


def settings_of(
    spec: Specification, data: TagHistories | Counts
) -> tuple[dict[str, Formula | float], dict[str, str]]:
    """The rates' settings, and every prior. A prior in place of a formula is on a constant."""
    settings: dict[str, Formula | float] = {}
    priors = dict(spec.priors)
    for name, setting in _with_defaults(spec, data).items():
        if isinstance(setting, float):
            settings[name] = setting
            continue
        text = str(setting)
        if not text.startswith("~") and priors.setdefault(name, text) != text:
            raise InputError(f"{name} has two priors, {text} and {priors[name]}. Keep one.")
        settings[name] = Formula.parse(name, text if text.startswith("~") else "~1")
    return settings, priors
