"""The simulated example."""

import json
from typing import Any

from jstl_bayes.datasets.shipped import shipped
from jstl_bayes.formats.read import read_histories
from jstl_bayes.histories.records import TagHistories


def simulated_example() -> TagHistories:
    """A simulated study the size of the elephant seals', with its recycled animals included."""
    return read_histories(shipped("data") / "simulated_example.csv")


def simulated_example_truth() -> dict[str, Any]:
    """The settings that made :func:`simulated_example`, and what really happened in it."""
    return json.loads(
        (shipped("data") / "simulated_example.truth.json").read_text(encoding="utf-8")
    )
