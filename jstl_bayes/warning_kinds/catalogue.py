"""All of the kinds by name, and the manual's entries for them.

``python -m jstl_bayes.warning_kinds.catalogue`` prints the entries, for docs/troubleshooting.md.
"""

import re
import textwrap
from collections.abc import Sequence
from string import Formatter

from jstl_bayes.warning_kinds import of_data, of_fitting, of_model, of_search
from jstl_bayes.warning_kinds.kind import Caution, Kind

_SECTIONS = {
    module.HEADING: [value for value in vars(module).values() if isinstance(value, Kind)]
    for module in (of_data, of_model, of_search, of_fitting)
}
KINDS = {kind.name: kind for kinds in _SECTIONS.values() for kind in kinds}


def restored(sentences: Sequence[str], names: Sequence[str] | None) -> tuple[str, ...]:
    """Stored warnings with their kinds, which some fits of version 0.1 lack."""
    if names is None or len(names) != len(sentences):
        names = [of_data.UNCLASSIFIED.name] * len(sentences)
    return tuple(
        Caution(text, name, repeats=KINDS.get(name, of_data.UNCLASSIFIED).repeats)
        for text, name in zip(sentences, names, strict=True)
    )


def _title(kind: Kind) -> str:
    """The first clause of a kind's sentence, with an ellipsis for each value."""
    parts = Formatter().parse(kind.sentence)
    words = "".join(text + "…" * (field is not None) for text, field, _, _ in parts)
    return kind.title or re.split(r"\.(?: |$)| \(|, (?:so|and|which|…)|(?<!used): ", words)[0]


def manual_entries() -> str:
    blocks = []
    for heading, kinds in _SECTIONS.items():
        blocks.append(f"## {heading}")
        for kind in kinds:
            text = f"{kind.entry} Its kind is `{kind.name}`."
            wrapped = textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)
            blocks += [f"### {_title(kind)}", wrapped]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    print(manual_entries(), end="")
