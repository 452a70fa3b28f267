"""The sources that a methods paragraph may cite."""

from typing import NamedTuple


class Source(NamedTuple):
    """How a source is cited in the text, and its entry in the list of references."""

    cited: str
    entry: str


TAG_LOSS = Source(
    "Cowen and Schwarz 2006",
    "Cowen, L. and Schwarz, C. J. (2006). The Jolly-Seber model with tag loss. Biometrics 62, "
    "699-705. doi:10.1111/j.1541-0420.2006.00523.x",
)
SUPER_POPULATION = Source(
    "Schwarz and Arnason 1996",
    "Schwarz, C. J. and Arnason, A. N. (1996). A general methodology for the analysis of "
    "capture-recapture experiments in open populations. Biometrics 52, 860-873. "
    "doi:10.2307/2533048",
)
GROUPS = Source(
    "Gonzalez and Cowen 2010",
    "Gonzalez, S. B. and Cowen, L. (2010). The Jolly-Seber-Tag-Loss model with group "
    "heterogeneity. The Arbutus Review 1.",
)
RECYCLING = Source(
    "Malcolm-White et al. 2020",
    "Malcolm-White, E., McMahon, C. R. and Cowen, L. L. E. (2020). Complete tag loss in "
    "capture-recapture studies affects abundance estimates: an elephant seal case study. Ecology "
    "and Evolution 10, 2377. doi:10.1002/ece3.6052",
)
MIXTURES = Source(
    "Pledger et al. 2010",
    "Pledger, S., Pollock, K. H. and Norris, J. L. (2010). Open capture-recapture models with "
    "heterogeneity: II. Jolly-Seber model. Biometrics 66, 883-890. "
    "doi:10.1111/j.1541-0420.2009.01361.x",
)
SURVIVAL_ONLY = Source(
    "Lebreton et al. 1992",
    "Lebreton, J.-D., Burnham, K. P., Clobert, J. and Anderson, D. R. (1992). Modeling survival "
    "and testing biological hypotheses using marked animals: a unified approach with case studies. "
    "Ecological Monographs 62, 67-118. doi:10.2307/2937171",
)
ROBUST_DESIGN = Source(
    "Pollock 1982",
    "Pollock, K. H. (1982). A capture-recapture design robust to unequal probability of capture. "
    "Journal of Wildlife Management 46, 752-757.",
)
EMIGRATION = Source(
    "Kendall et al. 1997",
    "Kendall, W. L., Nichols, J. D. and Hines, J. E. (1997). Estimating temporary emigration using "
    "capture-recapture data with Pollock's robust design. Ecology 78, 563-578.",
)
TRANSIENTS = Source(
    "Pradel et al. 1997",
    "Pradel, R., Hines, J. E., Lebreton, J.-D. and Nichols, J. D. (1997). Capture-recapture "
    "survival models taking account of transients. Biometrics 53, 60-72. doi:10.2307/2533097",
)
DIRECTED_TESTS = Source(
    "Gimenez et al. 2018",
    "Gimenez, O., Lebreton, J.-D., Choquet, R. and Pradel, R. (2018). R2ucare: an R package to "
    "perform goodness-of-fit tests for capture-recapture models. Methods in Ecology and Evolution "
    "9, 1749-1754.",
)
NESTED_MODELS = Source(
    "Richards 2008",
    "Richards, S. A. (2008). Dealing with overdispersed count data in applied ecology. Journal of "
    "Applied Ecology 45, 218-227.",
)
NUTS = Source(
    "Hoffman and Gelman 2014",
    "Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn Sampler: adaptively setting path lengths "
    "in Hamiltonian Monte Carlo. Journal of Machine Learning Research 15, 1593-1623.",
)
RHAT = Source(
    "Vehtari et al. 2021",
    "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P. C. (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC. Bayesian Analysis 16, 667-718. doi:10.1214/20-BA1221",
)
POWER_SCALING = Source(
    "Kallioinen et al. 2024",
    "Kallioinen, N., Paananen, T., Bürkner, P. C. and Vehtari, A. (2024). Detecting and diagnosing "
    "prior and likelihood sensitivity with power-scaling. Statistics and Computing 34, 57. "
    "doi:10.1007/s11222-023-10366-5",
)
PYMC = Source(
    "Abril-Pla et al. 2023",
    "Abril-Pla, O., Andreani, V., Carroll, C., Dong, L., Fonnesbeck, C. J., Kochurov, M., Kumar, "
    "R., Lao, J., Luhmann, C. C., Martin, O. A., Osthege, M., Vieira, R., Wiecki, T. and Zinkov, "
    "R. (2023). PyMC: a modern and comprehensive probabilistic programming framework in Python. "
    "PeerJ Computer Science 9, e1516. doi:10.7717/peerj-cs.1516",
)
ARVIZ = Source(
    "Martin et al. 2026",
    "Martin, O. A., Abril-Pla, O., Deklerk, J., Axen, S. D., Carroll, C., Hartikainen, A. and "
    "Vehtari, A. (2026). ArviZ: a modular and flexible library for exploratory analysis of "
    "Bayesian models. Journal of Open Source Software 11, 9889. doi:10.21105/joss.09889",
)
SOURCES = (
    *(TAG_LOSS, SUPER_POPULATION, GROUPS, RECYCLING, MIXTURES),
    *(SURVIVAL_ONLY, ROBUST_DESIGN, EMIGRATION, TRANSIENTS),
    *(NUTS, RHAT, POWER_SCALING, PYMC, ARVIZ),
)


def cited_in(text: str) -> list[str]:
    """The entries of the sources that a text cites, in alphabetical order."""
    return sorted(source.entry for source in SOURCES if source.cited in text)
