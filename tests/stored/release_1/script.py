"""A user's script for release 073743d, on simulated data. Run it in an empty folder.

It writes ``found.json``. The copy beside this file is what that release wrote.
"""

import json
import warnings
from contextlib import redirect_stdout, suppress
from io import StringIO
from pathlib import Path

import matplotlib.pyplot as plt

import jstl_bayes as jb
from jstl_bayes.cli import main

warnings.simplefilter("ignore", jb.JSTLWarning)
found = {}


def keep(name, table):
    found[name] = table.estimate.to_dict()


def jstl(*arguments):
    printed = StringIO()
    with redirect_stdout(printed), suppress(SystemExit):
        main([*arguments, "--json"])
    return json.loads(printed.getvalue())


# Data
example = jb.datasets.simulated_example()
jb.write_histories(example, "example.csv")
jb.write_histories(example.distinct(), "example.inp")
data = jb.read_histories("example.csv")
again = jb.read_histories("example.inp", tags=2)
copied = jb.TagHistories.from_codes(data.sightings, data.design, freq=data.freq)
counts = data.counts
rebuilt = jb.Counts(
    counts.design, counts.starts, counts.recaptures, counts.steps, counts.ends, counts.losses
)
found["records"] = [d.n_records for d in (data, again, copied, rebuilt, data.pooled())]
found["m_array"] = rebuilt.m_array[0, 0].tolist()
found["design"] = [jb.StudyDesign.regular(4).n_occasions, data.design.n_groups, data.text()[0]]
found["jolly_seber"] = jb.jolly_seber(data, False).loc[2, ["abundance", "phi", "phi_sd"]].tolist()

# Maximum likelihood
plain = jb.Model(data)
model = jb.Model.from_spec(data, jb.datasets.specification_path("recycling"))
rich = jb.Model(
    data,
    phi="~poly(Time, 2)",
    p="~log(effort)",
    retention="~C(minimum(Age, 2))",
    joint_loss=0.01,
    entry="~1",
    recycling=True,
    fixed={"p": {1: 0.7}},
    covariates={"effort": [3, 1, 4, 1, 5, 9, 2, 6]},
)
mle = model.fit_mle()
keep("recycling", mle.summary())
keep("full", plain.fit_mle("full", starts=2, level=0.9).summary())
keep("rich", rich.fit_mle().summary())
found["mle"] = [mle.log_likelihood, mle.n_parameters, mle.aic, mle.converged]
found["profile"] = mle.profile("phi").loc["phi", ["lower", "upper"]].tolist()
ranked = jb.compare_models({"one": model, "age": model.replace(retention="~Age")}, 1.5, "QAIC")
found["weights"] = ranked.table.weight.to_dict()
test = jb.goodness_of_fit(mle, 0, 1)
found["goodness"] = [test.deviance, test.df]
found["prior"] = str(jb.Prior.parse("Beta(mu=0.8, sigma=0.05)"))

# The posterior
posterior = model.sample(300, tune=300, chains=2, random_seed=1, progressbar=False)
table = jb.summary(posterior, 0.9)
found["sampled"] = table.estimate[["phi", "p", "retention", "N", "recycled"]].to_dict()
assert posterior["posterior"]["abundance"].dims == ("chain", "draw", "occasion")
assert {"max_rhat", "min_ess_bulk", "divergences"} <= jb.diagnostics(posterior).keys()
assert "N" in jb.compare_methods(mle, posterior).index
assert len(jb.recycled_records(model, posterior, 2)) == len(data.freq)
assert "phi" in jb.power_scaling(model, posterior)
assert jb.prior_overlap(model, posterior).overlap.between(0, 0.35).all()
assert jb.loo(model, posterior).elpd < 0
check = jb.predictive_check(model, posterior, draws=20, seed=1)
assert len(check.table("m_array"))
varied = jb.sensitivity(model, {"joint_loss": [0.05]}, seed=1, draws=50, tune=150, chains=2)
assert "joint_loss" in varied.conclusion
assert model.to_pymc().free_RVs
jb.plots.abundance(posterior)
jb.plots.new_records(posterior)
jb.plots.methods(mle, posterior)
jb.plots.retention(posterior)
jb.plots.predictive(check, "tags_by_age")
jb.plots.sensitivity(varied)
plt.close("all")

fit = jb.fit(model, "mle", profile=["N"])
jb.save_fit(fit, "saved")
jb.write_report(fit, "report.html")
keep("saved", jb.load_fit("saved").summary())

# Simulation
population = jb.Population(500, 0.8, 0.6, jb.by_age([0.7, 0.9], 5), 5, marked=0.5)
simulated = jb.simulate(population, seed=1)
assert simulated.excluding.n_records + simulated.truth.recycled == simulated.including.n_records
assert jb.simulate_counts(population, seed=1).truth.N == 500
found["bias"] = [float(jb.tag_loss_bias(0.5, 0.1))]
planned = jb.plan(N=1000, phi=0.8, p=0.7, retention=0.6, occasions=5)
found["plan"] = vars(planned)
study = jb.Study({"N": 300, "phi": 0.8, "p": 0.7, "occasions": 4}, {"retention": [0.7]})
study = jb.Study(study.population, study.grid, ["jolly_seber", "plain_mle"], ["including"], 2)
summary = jb.run_study(study, "study", workers=1, progressbar=False).summary()
assert summary.equals(jb.load_study("study").summary())
found["study"] = dict.fromkeys(summary.columns, True)

# The command line
printed = jstl("fit", "example.csv", "--method", "mle", "--recycling", "--fix", "p[2]=0.7")
found["jstl fit"] = {name: printed[name] for name in ("format_version", "data", "diagnostics")}
found["jstl fit, first row"] = printed["estimates"][0]
printed = jstl("compare", "example.csv", "--phi", "~1", "--phi", "~Time", "--joint-loss", "0.01")
found["jstl compare"] = printed["models"]
found["jstl check"] = dict.fromkeys(jstl("check", "example.inp"), True)
found["jstl plan"] = jstl("plan", "--phi", "0.8", "--p", "0.5", "--retention", "0.7")

Path("found.json").write_text(json.dumps(found, indent=1, default=float) + "\n")
