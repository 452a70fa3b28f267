"""What holds of every plot: one meaning a colour, legends off the data, proportions within 1."""

import re
import warnings
from itertools import chain, combinations
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb

import jstl_bayes as jb
from jstl_bayes.report.page.page_figures import page_plots
from jstl_bayes.report.plots import colours
from jstl_bayes.report.plots.style import label_ticks
from jstl_bayes.report.plots.trial_figure import trial_figure

pytestmark = pytest.mark.filterwarnings("ignore::jstl_bayes.errors.JSTLWarning")

ROOT = Path(__file__).parents[2]
RAMPS = ("WITH_RECYCLING", "WITHOUT_RECYCLING", "AGES", "SIMULATED")
SINGLES = ("KNOWN", "CHANCE", "RECYCLED", "NEW", "EMPTY")
MEANINGS = (
    {name: [getattr(colours, name)] for name in SINGLES}
    | {f"group {i}": [colour] for i, colour in enumerate(colours.GROUPS)}
    | {
        name: [shade for n in range(1, 21) for shade in colours.shades(getattr(colours, name), n)]
        for name in RAMPS
    }
)
MEANING_OF = {shade.lower(): name for name, shades in MEANINGS.items() for shade in shades}


def study(**settings):
    usual = {"N": 500, "phi": 0.8, "p": 0.6, "retention": 0.8, "occasions": 5, "seed": 1}
    return jb.simulate(**usual | settings).including


@pytest.fixture(scope="module")
def fits():
    two = study(N=[400] * 2, groups=["0", "1"], p=0.97)
    six = study(N=[150] * 6, groups=[f"a site with the long name {i}" for i in range(6)])
    aged = study(age_classes=3, phi=[0.6, 0.8, 0.9], dims={"phi": "animal_age"}, retention=1)
    by_age = {"age_classes": 3, "initial_ages": "youngest", "retention": 1}
    return {
        "groups": jb.fit(
            jb.Model(two, phi="~group", p="~group*time", recycling=True),
            "nuts",
            draws=50,
            tune=100,
            seed=1,
        ),
        "ages": jb.fit(jb.Model(aged, phi="~animal_age", p="~animal_age + Time", **by_age), "mle"),
        "many groups": jb.fit(jb.Model(six, phi="~group", p="~group + Time"), "mle"),
        "many lines": jb.fit(jb.Model(study(occasions=11), retention="~Cohort + Age"), "mle"),
    }


def small_trial():
    data = jb.simulate(
        N=600, occasions=4, phi=0.8, p=0.7, retention=0.6, marked=1.0, replaced=1.0, seed=1
    ).including
    held = dict.fromkeys(("phi", "p", "retention"), "~1") | {"transients": 0, "leave": 0}
    with warnings.catch_warnings(action="ignore", category=jb.JSTLWarning):
        return jb.trial(data, [0.2, 0], subsamples=2, workers=1, joint_loss=0, **held)


@pytest.fixture(scope="module")
def drawn(fits):
    """Axes of every kind of plot, laid out, by the fit that they show."""
    groups, many = fits["groups"], fits["many groups"]
    check = jb.predictive_check(groups.model, groups.posterior, draws=20, seed=1)
    found = {name: list(chain(*page_plots(fits[name]).values())) for name in ("groups", "ages")}
    found["groups"].append(jb.plots.predictive(check, "tags_by_age"))
    found["many groups"] = [
        jb.plots.rate(many, "phi", ax=plt.subplots(figsize=(5.2, 4), layout="constrained")[1]),
        jb.plots.rate(many, "p", ax=plt.subplots()[1]),  # a figure that lays nothing out
        jb.plots.abundance(many, group=many.model.design.groups[5]),
    ]
    found["many lines"] = [jb.plots.retention(fits["many lines"])]
    found["seals"] = trial_figure(small_trial(), "Seals").axes
    for figure in {ax.figure for axes in found.values() for ax in axes}:
        figure.draw_without_rendering()
    yield found
    plt.close("all")


def meanings(ax):
    used = [line.get_color() for line in ax.lines] + [p.get_facecolor() for p in ax.patches]
    used += [c for each in ax.collections for c in (*each.get_edgecolor(), *each.get_facecolor())]
    return {MEANING_OF[to_hex(colour)] for colour in used}


def test_no_two_meanings_have_like_colours():
    for first, second in combinations(MEANINGS.values(), 2):
        ours, theirs = (np.array([to_rgb(c) for c in set(each)]) for each in (first, second))
        assert np.linalg.norm(ours[:, None] - theirs, axis=-1).min() > 0.12, (first[0], second[0])


def test_only_one_module_names_colours():
    literal = r"""["']#[0-9a-f]{6}["']|(color|colors|mfc)["']?[=:] ?["']|["']k[-ox]+["']"""
    folders = ("jstl_bayes", "benchmarks", "docs/figures")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    naming = [p.name for p in paths if re.search(literal, p.read_text("utf-8"), re.IGNORECASE)]
    assert naming == ["colours.py"]


def test_a_colour_has_its_meaning_in_every_plot(drawn):
    expected = {
        "group=0": "group 0",
        "group=1": "group 1",
        "animal age": "AGES",
        "this fit, modelling recycling": "WITH_RECYCLING",
        "ignoring recycling": "WITHOUT_RECYCLING",
        "data": "KNOWN",
        "truth": "KNOWN",
    }
    met = set()
    for line in (line for axes in drawn.values() for ax in axes for line in ax.lines):
        for label in (label for label in expected if line.get_label().startswith(label)):
            assert MEANING_OF[to_hex(line.get_color())] == expected[label]
            met.add(label)
    assert met == set(expected)
    used = {name: set().union(*map(meanings, axes)) - {"KNOWN"} for name, axes in drawn.items()}
    assert used["ages"] == {"AGES", "WITHOUT_RECYCLING"}
    assert used["many groups"] == used["many lines"] == {"WITHOUT_RECYCLING"}
    assert used["seals"] == {"WITH_RECYCLING"}


def test_no_legend_covers_data_or_leaves_its_figure(drawn):
    legends = [ax.get_legend() for axes in drawn.values() for ax in axes if ax.get_legend()]
    assert len(legends) > 12
    for legend in legends:
        box, figure = legend.get_window_extent(), legend.figure
        for ax in figure.axes:
            assert not box.overlaps(ax.bbox)
            assert not box.overlaps(ax.xaxis.label.get_window_extent())
        assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners())


def test_no_title_is_cut_off(drawn):
    for ax in (ax for axes in drawn.values() for ax in axes):
        assert ax.get_tightbbox(bbox_extra_artists=[]).x1 <= ax.figure.bbox.x1 + 1


def test_no_axis_of_a_proportion_passes_0_or_1(drawn):
    limits = []
    for ax in (ax for axes in drawn.values() for ax in axes):
        is_trace = re.match(r"(phi|p|retention)\b.*R-hat", ax.get_title("left"), re.DOTALL)
        for axis in (ax.xaxis, ax.yaxis):
            if re.match("chance|share|probability", axis.get_label_text()):
                limits.append(axis.get_view_interval())
        limits += [ax.get_ylim()] * bool(is_trace)
    assert len(limits) > 10
    assert np.min(limits) == 0
    assert np.max(limits) == 1


def test_rates_are_drawn_where_they_belong(fits):
    table = fits["ages"].summary().query("parameter == 'p'")
    ax = jb.plots.rate(fits["ages"], "p")
    for age, name in enumerate(("0", "1", "2+")):
        (line,) = [line for line in ax.lines if line.get_label() == f"animal age {name}"]
        own = table[table.animal_age == age]
        assert line.get_ydata().tolist() == own.estimate.tolist()
        assert (line.get_xdata().round() + 1).tolist() == own.occasion.tolist()

    table = fits["groups"].summary()
    ax = jb.plots.rate(fits["groups"].posterior)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["group=0", "group=1"]
    assert [line.get_xdata()[0] for line in ax.lines] == table.estimate[
        ["phi[0]", "phi[1]"]
    ].tolist()
    second = table.query("parameter == 'abundance' and group == '1'").estimate.tolist()
    lines = {line.get_label(): line for line in jb.plots.abundance_by_group(fits["groups"]).lines}
    assert lines["group=1"].get_ydata().tolist() == second
    plt.close("all")


def test_a_plot_of_what_a_fit_lacks_says_what_it_has(fits):
    with pytest.raises(jb.InputError, match=r"no rate 'survival'. It has phi, p"):
        jb.plots.rate(fits["ages"], "survival")
    with pytest.raises(jb.InputError, match=r"no group 'male'.* It has 0, 1"):
        jb.plots.rate(fits["groups"], group="male")
    with pytest.raises(jb.InputError, match="two or more groups"):
        jb.plots.abundance_by_group(fits["ages"])


def test_abundance_is_not_called_the_number_present(drawn):
    labels = {
        ax.get_ylabel()
        for axes in drawn.values()
        for ax in axes
        if ax.get_title(loc="left").startswith("Abundance")
    }
    assert labels == {"expected number of animals"}


@pytest.mark.parametrize("count", [5, 14, 15, 30, 31])
def test_thinned_ticks_can_keep_the_last(count):
    ax = plt.subplots()[1]
    label_ticks(ax, [*range(1, count), "never"], keep_last=True)
    assert (ax.get_xticks()[-1], ax.get_xticklabels()[-1].get_text()) == (count - 1, "never")
    plt.close(ax.figure)


def test_the_m_array_plot_marks_where_the_misfit_is(quietly):
    """In one group, few of the animals released at the third occasion survive."""
    phi = np.full((2, 5), 0.85)
    phi[1, 2] = 0.5
    data = jb.simulate(N=[2000] * 2, groups=["a", "b"], phi=phi, p=0.6, occasions=6, seed=1)
    model = jb.Model(data.including)
    posterior = model.sample(100, tune=200, chains=1, random_seed=1, progressbar=False)
    ax = jb.plots.predictive(jb.predictive_check(model, posterior, draws=50, seed=1), "m_array")
    marks = {each.get_label(): each for each in ax.collections}
    more, fewer = marks["more than expected"], marks["fewer than expected"]
    assert "group b" in " ".join(ax.get_title(loc="left").split())
    assert more.get_offsets()[more.get_sizes().argmax()].tolist() == [5, 2]  # never seen again
    assert fewer.get_offsets()[fewer.get_sizes().argmax()].tolist() == [2, 2]
    plt.close(ax.figure)
