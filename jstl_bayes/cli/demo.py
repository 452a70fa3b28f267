"""``jstl demo``."""

from jstl_bayes.cli import options


def run(seed: options.Seed = 1) -> None:
    """Show on simulated data what recycling does to N, and what modelling it gives."""
    import sys
    import warnings

    from jstl_bayes.datasets.example import simulated_example, simulated_example_truth
    from jstl_bayes.inference.fit import fit
    from jstl_bayes.inference.model import Model
    from jstl_bayes.report import tables

    data, truth = simulated_example(), simulated_example_truth()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "If animals that lost every tag")  # shown below instead
        plain, modelled = (
            fit(Model(data, recycling=recycling), seed=seed, progressbar=sys.stderr.isatty())
            for recycling in (False, True)
        )
    print(tables.as_text(modelled))
    rows = [["N in this simulated study", "", "95% interval"]]
    for label, result in (("ignoring recycling", plain), ("modelling recycling", modelled)):
        size = next(row for row in tables.estimates_in(result) if row.key.label == "N")
        rows.append([label, f"{size.estimate:,.0f}", f"{size.lower:,.0f} to {size.upper:,.0f}"])
    print(f"\n{tables.aligned([*rows, ['the truth', format(truth['N'], ','), '']])}")
    print(
        f"\nIn truth {truth['recycled']:,} of the {data.n_records:,} simulated records are "
        "recycled."
    )
    print("For your own data: jstl check FILE, then jstl fit FILE --recycling --out results")
