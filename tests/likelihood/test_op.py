import shutil
from pathlib import Path

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

import jstl_bayes as jb
from jstl_bayes.likelihood import compiling
from jstl_bayes.likelihood.op import KernelOp
from tests import bound, by_hand

log_likelihood = KernelOp()


@pytest.fixture(scope="module")
def case():
    data = jb.simulate(N=50, phi=0.8, p=0.6, retention=0.6, occasions=4, seed=1).including
    return bound.general(data, [by_hand.random_values(np.random.default_rng(1), 4)], True)


@pytest.mark.parametrize("mode", ["NUMBA", "FAST_COMPILE"])
def test_both_back_ends_give_the_kernels_numbers(case, mode):
    likelihood, parameters = case
    inputs = [pt.dvector(), pt.dvector()]
    value = log_likelihood(*inputs)[0]
    function = pytensor.function(inputs, [value, pt.grad(3 * value, inputs[0])], mode=mode)
    found, gradient = function(np.repeat(parameters, 2)[::2], likelihood.packed)
    assert found == likelihood(parameters)[0]
    assert gradient == pytest.approx(3 * likelihood(parameters)[1])
    with pytest.raises(ValueError, match="shape does not match"):
        function(parameters[1:], likelihood.packed)
    if mode == "NUMBA":  # PyTensor warns when it falls back to object mode, and warnings fail tests
        assert function.vm.jit_fn.nopython_signatures


def test_verify_grad(case):
    likelihood, parameters = case
    pytensor.gradient.verify_grad(
        lambda x: log_likelihood(x, likelihood.packed)[0],
        [parameters],
        rng=np.random.default_rng(0),
        mode="FAST_COMPILE",
    )


def test_second_derivatives_are_refused(case):
    parameters = pt.dvector()
    gradient = pt.grad(log_likelihood(parameters, case[0].packed)[0], parameters)
    with pytest.raises(NotImplementedError, match="no second derivatives"):
        pt.grad(gradient.sum(), parameters)


def test_an_edit_to_any_kernel_changes_the_cache_key(tmp_path):
    folder = shutil.copytree(Path(compiling.__file__).parent, tmp_path / "kernels")
    keys = [compiling.source_key(folder)]
    assert keys == [compiling.source_key()]
    for path in [*folder.glob("kernels/*.py"), folder / "op.py", folder / "compiling.py"]:
        path.write_text(path.read_text() + "\n")
        keys.append(compiling.source_key(folder))
    assert len(set(keys)) == len(keys) > 5
    assert keys[0] in compiling.cache_folder().name
