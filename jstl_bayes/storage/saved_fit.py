"""A fit as a folder of files, written whole or not at all."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from jstl_bayes.analysis.analyse import Analysed
from jstl_bayes.analysis.fit import Fit
from jstl_bayes.analysis.joint_loss_range import JointLossRow
from jstl_bayes.analysis.ranges import Figure
from jstl_bayes.checks.fit_tests import FitTest
from jstl_bayes.documents import read_document
from jstl_bayes.errors import InputError
from jstl_bayes.files import PathLike, require_unused, staged, write_table, write_text
from jstl_bayes.formats.read import read_histories
from jstl_bayes.formats.write import write_histories
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.estimates import Estimate, Key
from jstl_bayes.inference.model import Model
from jstl_bayes.model.specification import FIT_OPTIONS, Analysis
from jstl_bayes.progress import progress
from jstl_bayes.report import tables
from jstl_bayes.report.analysis_output import as_json
from jstl_bayes.report.provenance import provenance_of
from jstl_bayes.warning_kinds.catalogue import restored

if TYPE_CHECKING:
    from xarray import DataTree

    from jstl_bayes.checks.predictive import PredictiveCheck

FORMAT_VERSION = 1


def save_fit(fit: Fit, folder: PathLike, *, report: bool = True) -> None:
    """Write a fit to a new or empty folder. ``report`` adds the HTML report, with its checks."""
    model = fit.model
    require_unused(folder)
    if not isinstance(model.ungrouped, TagHistories):
        raise InputError(
            "Only a fit of histories can be saved. Save fit.summary() for one of counts."
        )
    provenance = provenance_of(fit)
    settings = {
        "format_version": FORMAT_VERSION,
        "source": provenance.source,
        "fit": fit.settings,
        "versions": provenance.versions,
    }
    options = {
        name: value
        for name, value in fit.settings.items()
        if name in FIT_OPTIONS and value is not None
    }
    with staged(folder) as scratch:
        write_histories(model.ungrouped, scratch / "histories.csv")
        Analysis(model.specification, fit=options).write(scratch / "specification.toml")
        write_text(scratch / "settings.json", json.dumps(settings, indent=1))
        write_text(scratch / "estimates.json", json.dumps(as_json(fit), indent=1, allow_nan=False))
        write_table(scratch / "estimates.csv", fit.summary(), simulated=model.design.simulated)
        if isinstance(fit, Analysed):
            write_table(scratch / "models.csv", fit.model_table(), simulated=model.design.simulated)
        if fit.posterior is not None:
            from jstl_bayes.inference.bayes.posterior import recycled_records
            from jstl_bayes.inference.bayes.record_links import CAUTION

            fit.posterior.to_netcdf(scratch / "posterior.nc", engine="h5netcdf")
            if model.recycling:
                records = recycled_records(model, fit.posterior)
                records["caution"] = [CAUTION, *[""] * (len(records) - 1)]
                write_table(
                    scratch / "recycled_records.csv", records, simulated=model.design.simulated
                )
        if fit.predictive is not None:
            fit.predictive.tree.to_netcdf(scratch / "predictive.nc", engine="h5netcdf")
        if report:
            from jstl_bayes.report.page.html import write_report

            with progress("Writing the report"):
                write_report(fit, scratch / "report.html")


@contextmanager
def _intact(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, OSError) as error:
        raise InputError(
            f"{path}: is missing or damaged ({error!r}). Restore it, or fit again."
        ) from error


def _estimate(record: dict) -> Estimate:
    key = Key(**{item.name: record.pop(item.name, None) for item in fields(Key)})
    return Estimate(key=key, **record)


def _read_tree(path: Path) -> "DataTree":
    import xarray as xr

    with _intact(path), xr.open_datatree(path, engine="h5netcdf") as tree:
        return tree.load()


def _read_check(folder: Path, p_values: dict[str, float], simulated: bool) -> "PredictiveCheck":
    from jstl_bayes.checks.predictive import PredictiveCheck

    return PredictiveCheck(p_values, _read_tree(folder / "predictive.nc"), "posterior", simulated)


def _analysed(fit: Fit, result: dict) -> Analysed:
    return Analysed(
        **vars(fit),
        answer={name: figure and Figure(**figure) for name, figure in result["answer"].items()},
        terms=tuple(result["terms"]),
        checks=tuple(FitTest(**test) for test in result["checks"]),
        c_hat=result["c_hat"],
        models=tuple(result["models"]),
    )


def load_fit(folder: PathLike) -> Fit:
    """Read back what :func:`save_fit` or the ``--out`` of ``jstl fit`` or ``analyse`` wrote."""
    path, predictive = Path(folder), None
    settings = read_document(path / "settings.json", "saved fit", FORMAT_VERSION)
    result = read_document(path / "estimates.json", "table of estimates", tables.FORMAT_VERSION)
    model = Model.from_spec(read_histories(path / "histories.csv"), path / "specification.toml")
    with _intact(path / "settings.json"):
        sampled = settings["fit"]["method"] != "mle"
    posterior = _read_tree(path / "posterior.nc") if sampled else None
    if "predictive" in result:
        predictive = _read_check(path, result["predictive"], model.design.simulated)
    with _intact(path / "estimates.json"):
        rows = [_estimate(record) for record in result["estimates"] + result["further_estimates"]]
        estimates = tuple(sorted(rows, key=lambda row: row.method))
        fit = Fit(
            model,
            estimates,
            posterior,
            settings["fit"],
            result["diagnostics"],
            restored(result["warnings"], result.get("warning_kinds")),
            tuple(result["notes"]),
            tuple(JointLossRow(**row) for row in result.get("joint_loss_range", ())),
            predictive,
            {name: settings[name] for name in ("source", "versions") if name in settings},
            tuple(FitTest(**test) for test in result.get("tests", ())),
        )
        return _analysed(fit, result) if "answer" in result else fit
