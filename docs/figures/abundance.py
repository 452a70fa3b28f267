"""Draw the README's picture: python docs/figures/abundance.py"""

from pathlib import Path

import jstl_bayes as jb

data, truth = jb.datasets.simulated_example(), jb.datasets.simulated_example_truth()
posteriors = {
    name: jb.Model(data, recycling=recycling).sample(random_seed=1)
    for name, recycling in (("modelling recycling", True), ("ignoring recycling", False))
}
ax = jb.plots.abundance(posteriors, truth=truth["abundance"])
ax.figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
