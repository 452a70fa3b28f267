import ast
import pickle
from pathlib import Path

import pandas as pd
import pytest

import jstl_bayes as jb
from jstl_bayes.warning_kinds import catalogue, of_data, of_model
from jstl_bayes.warning_kinds.kind import kinds_of, once

ROOT = Path(__file__).parents[1]
SOURCES = {path: path.read_text("utf-8") for path in (ROOT / "jstl_bayes").rglob("*.py")}


def test_the_manual_has_each_kinds_entry_and_no_other():
    page = (ROOT / "docs/troubleshooting.md").read_text("utf-8")
    assert catalogue.manual_entries() in page, "Run python -m jstl_bayes.warning_kinds.catalogue"
    assert " ".join(page.split()).count("Its kind is `") == len(catalogue.KINDS)


def test_every_kind_is_given_somewhere():
    code = "".join(text for path, text in SOURCES.items() if not path.name.startswith("of_"))
    unused = {name for name in catalogue.KINDS if name.upper() not in code}
    assert not unused


def test_no_warning_is_raised_as_bare_text():
    for path, text in SOURCES.items():
        for call in ast.walk(ast.parse(text)) if "warn(" in text else ():
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "warn":
                given = call.args[0]
                items = getattr(given, "elts", [getattr(given, "elt", None)])
                assert not any(isinstance(i, ast.Constant | ast.JoinedStr) for i in items), path


def test_a_kind_appears_once_whatever_its_figures_unless_it_is_about_something_else():
    first, second = (of_model.RECYCLING_IGNORED(inflation=share) for share in (0.3, 0.31))
    unused = [of_data.NOT_USED(names=name, reason="") for name in "aba"]
    stored = catalogue.restored([str(second)], ["recycling_ignored"])
    assert once([first, *unused, second, *stored]) == (first, "Not used: a.", "Not used: b.")


def test_a_warning_keeps_its_kind_when_raised_and_when_sent_to_another_process():
    model = jb.Model(jb.datasets.simulated_example())
    with pytest.warns(jb.JSTLWarning) as caught:
        result = model.fit_mle()
    assert [each.message.kind for each in caught] == ["recycling_ignored"]
    assert kinds_of(pickle.loads(pickle.dumps(result.warnings))) == ["recycling_ignored"]


def test_a_doubt_about_an_age_ends_when_the_model_uses_that_column(quietly):
    histories = ["111111", "110011", "001111", "111100", "001100", "111000"]
    table = pd.DataFrame({"ch": histories, "age": [0, 1, 0, 2, 0, 1], "age in 1990": range(6)})
    data = jb.read_histories(table, tags=2)

    def doubted(**settings):
        warnings = jb.Model(data, **settings).fit_mle().warnings
        return {warning.values["column"] for warning in warnings if warning.kind == "unused_age"}

    assert doubted() == {"age", "age in 1990"}
    assert doubted(age_classes=2, known_age="age") == {"age in 1990"}
