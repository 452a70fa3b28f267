from ._version import __version__ as __version__
from .errors import InputError as InputError
from .errors import JSTLWarning as JSTLWarning
from .histories.counts import Counts as Counts
from .histories.design import StudyDesign as StudyDesign
from .histories.records import TagHistories as TagHistories
