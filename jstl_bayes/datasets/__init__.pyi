from .example import simulated_example as simulated_example
from .example import simulated_example_truth as simulated_example_truth
from .fur_seal_files import fur_seals as fur_seals
from .released import reanalyse_fur_seals as reanalyse_fur_seals
from .released import reanalyse_seals as reanalyse_seals
from .seals import elephant_seals as elephant_seals
from .shipped import specification_path as specification_path
