"""Two studies whose public names stand beside their data. No other import points upward."""

from jstl_bayes.studies.marks_hidden.fur_seal_reanalysis import reanalyse_fur_seals
from jstl_bayes.studies.marks_hidden.seal_reanalysis import reanalyse_seals

__all__ = ["reanalyse_fur_seals", "reanalyse_seals"]
