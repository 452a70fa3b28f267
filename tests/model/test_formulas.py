import random
import sys
from contextlib import contextmanager, suppress

import formulaic
import numpy as np
import pandas as pd
import pytest
import tomli_w

import jstl_bayes as jb
from jstl_bayes.datasets.shipped import shipped
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.priors import ARGUMENTS

DATA = jb.simulate(N=[200, 200], phi=0.8, p=0.6, retention=0.7, occasions=5, seed=1).including
GROUP, TIME, AGE = np.indices((2, 5, 5)).reshape(3, -1)
FRAME = {
    "group": (GROUP, ["m", "f"]),
    "time": (TIME, [2001, 2002, 2003, 2004, 2005]),
    "cohort": (AGE, list("abcde")),
    "Time": 1.5 * TIME,
    "Age": 1.0 * AGE,
    "Cohort": 3.0 * TIME + AGE,
    "sea temp": np.sin(TIME + 1.0),
    "tag (type)": (AGE % 2, ["roto", "all`flex"]),
    "scale": np.cos(AGE),
}
# Escapes that formulaic turns into a call of open(), after any check of the text has been passed.
SMUGGLED = (
    r"""~Time + I('\x5c' + '\x60\x5c' + "\x27\x5c" + "\x60\x27 and Time + 0*open(\x27ran\x27, """
    r"""\x27w\x27).write(\x27ran\x27)\x29\x23")"""
)


def design(text):
    formula = Formula.parse("p", text)
    return formula.matrix({name: FRAME[name] for name in formula.variables}, len(TIME))


@pytest.mark.parametrize(
    "text",
    [
        "~group * time",
        "~0 + group:time",
        "~group/Time - 1",
        "~Time %in% group",
        "~(group + Time + Age)**2 - Time:Age",
        "~2.5:Time + {Age**2}",
        "~C(minimum(Age,3)) + time",
        "~C(Cohort // 6)",
        "~I(Age >= 1):Time",
        "~I((Time > 1) & ~(group == 'm')) + I(Time % 2)",
        "~poly(Time, 2) * group + poly(Age, degree=2, raw=True)",
        "~bs(Cohort, df=5) + scale(Time, center=False)",
        "~log(Time + 1) + exp(-Age) + sqrt(abs(Time - 3)) + maximum(Time, Age)",
        "~`sea temp` * `tag (type)`",
        "~I(`sea temp`**2) + C(`tag (type)`)",
    ],
)
def test_a_design_is_the_one_that_formulaic_gives(text):
    table = pd.DataFrame(
        {n: pd.Categorical.from_codes(*v) if isinstance(v, tuple) else v for n, v in FRAME.items()}
    ).drop(columns="scale")
    context = {name: getattr(np, name) for name in ("sqrt", "abs", "minimum", "maximum")}
    expected = formulaic.model_matrix(text, table, context=context)
    matrix, columns = design(text)
    assert columns == list(expected.columns)
    assert np.array_equal(matrix, expected.to_numpy(float))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("~I(1 < Age <= 3)", np.isin(AGE, [2, 3])),
        ("~scale(scale, scale=False)", np.cos(AGE) - np.cos(AGE).mean()),
        ("~I(`sea temp` > 0)", TIME < 3),
    ],
)
def test_a_term_has_its_plain_meaning(text, values):
    assert design(text)[0][:, 1] == pytest.approx(values * 1.0)


def test_a_covariate_with_a_space_in_its_name_can_be_used_in_a_call():
    model = jb.Model(DATA, p="~log(`net hours`)", covariates={"net hours": [1, 4, 2, 8, 3]})
    assert "log(`net hours`)" in str(model)


@contextmanager
def code_that_is_run():
    """Collect the names in each piece of code that is given to eval or exec as text."""
    names, listening = set(), True

    def listen(event, arguments):
        if listening and event == "exec" and not arguments[0].co_filename.endswith(".py"):
            names.update(arguments[0].co_names)

    sys.addaudithook(listen)
    yield names
    listening = False


def test_no_part_of_a_formula_is_run_as_python():
    table = pd.DataFrame({"Time": FRAME["Time"]})
    with code_that_is_run() as names:
        design("~poly(Time, 2) + I(Age > 1):group + C(Cohort // 6)")
        with pytest.raises(jb.InputError):
            design("~scale(Time + 1) ~ Age")  # formulaic runs a left-hand side while parsing it
        assert not names & set(FRAME)
        formulaic.model_matrix("I(Time + 1)", table)
        assert "Time" in names


@pytest.mark.parametrize(
    "text",
    [SMUGGLED, "~poly(open('ran', 'w')) ~ Time", "~{open('ran', 'w')}", "~I(`open`('ran', 'w'))"],
)
def test_a_specification_cannot_run_code(jstl, tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    spec = tmp_path / "spec.toml"
    spec.write_text(tomli_w.dumps({"format_version": 1, "model": {"phi": text}}))
    run = jstl("fit", shipped("data") / "simulated_example.csv", "--spec", spec, "--method", "mle")
    assert run.status == 2
    assert list(tmp_path.iterdir()) == [spec]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("~I(Time*9**9**9)", "too large"),
        ("~I(Time*(((9**60)**60)**60)**60)", "too large"),
        ("~I(Time + (1 << 10**12))", "only arithmetic"),
        ("~I(group == 'a' * 10**12)", "Text can be compared"),
        ("~poly(Time,10**7)", "degree must be from 0 to 30"),
        ("~bs(Time,df=10**8)", "df must be from 0 to 100"),
        ("~bs(Time,4,None,10**8)", "degree must be"),
        ("~poly(poly(Time, 30, True), 30, True)", "takes one variable"),
        ("~(time+Time+trend)**30", "lower power"),
        ("~time**999999999999", "lower power"),
        ("~" + "*".join(f"I(Time + {i})" for i in range(30)), "more than 300 terms"),
        ("~" + ":".join(f"C(Time > {i})" for i in range(30)), "too many coefficients"),
        ("~I(" + "-" * 2900 + "Time)", "formula|evaluated"),
        ("~" + "time+" * 10**5 + "1", "characters long"),
        ("~I('a')", "same everywhere"),
        ("~I(Time * (-1)**0.5)", "fractional power"),
        ("~I(Time * 1e200)", "Rescale"),
        ("~log(Time + 1, Time)", r"Write log as log\(x\)"),
        ("~poly(Time, 2, degree=3)", "Write poly"),
        ("~C(sqrt(Time - 2))", "missing"),
        ("~group + (1|time):Time", "only random effect"),
    ],
    ids=lambda value: value[:30],
)
def test_a_formula_that_would_hang_or_mislead_is_refused(text, message):
    with pytest.raises(jb.InputError, match=message):
        jb.Model(DATA, p=text)


def test_a_missing_covariate_is_not_taken_as_false():
    with pytest.raises(jb.InputError, match="effort has values that are missing"):
        jb.Model(DATA, p="~I(effort > 2)", covariates={"effort": [1, 4, np.nan, 8, 3]})


NUMBERS = ["0", "1", "2", "3", "0.5", "-1", "30", "1e-320", "1e-99", "1e99", "1e999", "9" * 400]
ODDITIES = ["'a'", "None", "True", "1j", "[1]", "9**9**9", "x.y", "`", "\\", "\0", ")", "lambda: 1"]
VARIABLES = ["time", "Time", "group", "Age", "age", "cohort", "`Time`"]


def expression(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(rng.choices([VARIABLES, NUMBERS, ODDITIES], [12, 5, 1])[0])
    first, second = expression(rng, depth - 1), expression(rng, depth - 1)
    sign = rng.choice(["+", "-", "*", "/", "//", "%", "**", "<", "==", "&", "<<", "@"])
    function = rng.choice(["I", "C", "log", "exp", "sqrt", "abs", "scale", "poly"])
    binary = rng.choice(["minimum({}, {})", "poly({}, {})", "bs({}, df={})", "scale({}, {})"])
    return rng.choice(
        [f"I({first} {sign} {second})", f"{function}({first})", binary.format(first, second)]
    )


def formula(rng, depth):
    if depth == 0 or rng.random() < 0.3:
        return expression(rng, rng.randrange(3))
    sign = rng.choice([*"+++**::-/", "**", "|", "~", " %in% "])
    return f"({formula(rng, depth - 1)}{sign}{formula(rng, depth - 1)})"


def prior(rng):
    family = rng.choice(list(ARGUMENTS))
    names = rng.choice([ARGUMENTS[family]] * 3 + [("mu", "sigma"), ("median", "sigma")])
    values = [rng.choice(rng.choices([NUMBERS, ODDITIES], [9, 1])[0]) for _ in names]
    named = [f"{name}={value}" for name, value in zip(names, values, strict=True)]
    return f"{family}({', '.join(rng.choice([values, named]))})"


def test_any_formula_gives_a_model_or_an_input_error():
    rng, built = random.Random(1), 0
    for _ in range(300):
        with suppress(jb.InputError):
            model = jb.Model(DATA, retention="~" + formula(rng, rng.randrange(4)))
            assert "nan" not in str(model).split()
            built += 1
    assert 25 < built < 275


def test_any_prior_gives_a_model_or_an_input_error():
    rng, built = random.Random(1), 0
    for _ in range(300):
        with suppress(jb.InputError):
            parsed = jb.Prior.parse(prior(rng))
            for name in ("phi", "p_effects", "p_sd", "N", "entry"):
                with suppress(jb.InputError):
                    model = jb.Model(DATA, p="~Time + (1|time)", priors={name: parsed})
                    assert "nan" not in str(model).split()
                    built += 1
    assert 25 < built < 275


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("LogNormal(1000, 0.5)", "median=1000"),
        ("Beta(alpha=1, alpha=2, beta=3)", "Cannot read"),
        ("Beta(mu=0.5, sigma=-0.1)", "positive"),
        ("Beta(1e99, 1e99)", "too extreme"),
        ("Beta(" + "-" * 10**5 + "1, 1)", "Cannot read"),
    ],
    ids=lambda value: value[:30],
)
def test_a_prior_that_cannot_be_meant_is_refused(text, message):
    with pytest.raises(jb.InputError, match=message):
        jb.Prior.parse(text)
