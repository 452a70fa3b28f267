"""The checks of settings that every package shares."""

import math

import numpy as np
import pytest

from jstl_bayes.errors import InputError, whole_number


@pytest.mark.parametrize("value", [3, 3.0, np.int8(3), np.float64(3)])
def test_a_whole_number_of_any_type_becomes_a_plain_integer(value):
    found = whole_number(value, "draws", 3, 3)
    assert found == 3
    assert type(found) is int


@pytest.mark.parametrize("value", [True, np.True_, 2.5, "3", None, math.nan, math.inf, 0, 6, [3]])
def test_anything_else_is_refused_by_name(value):
    with pytest.raises(InputError, match="draws must be a whole number from 1 to 5, not"):
        whole_number(value, "draws", 1, 5)
