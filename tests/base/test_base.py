from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

import mgkit as mg
from mgkit.base import draws
from mgkit.base.estimates import Estimate, chance_of, figure
from mgkit.base.files import writing


@numba.njit
def stream(key, count):
    keys = [draws.subkey(key, i) for i in range(count)]
    return (
        np.array(keys),
        np.array([draws.uniform(k) for k in keys]),
        np.array([draws.normal(k) for k in keys]),
    )


def test_the_hash_is_splitmix64():
    # The published first outputs of SplitMix64 for the seed 1234567.
    assert list(stream(np.uint64(1234567), 2)[0]) == [6457827717110365317, 3203168211198807973]


def test_normal_draws_are_the_quantiles_of_even_uniform_ones():
    _, uniform, normal = stream(np.uint64(1), 1_000_000)
    assert stats.kstest(uniform, "uniform").pvalue > 0.001
    assert np.abs(normal - ndtri(uniform)).max() < 2e-4


@pytest.mark.parametrize(
    ("found", "text"),
    [
        (Estimate(0.91234, 0, 0, 0.9081, 0.9166).text(), "0.912 (0.908 to 0.917)"),
        (Estimate(12345, 0, 0, 12010, 12680).text("kWh"), "12,300 kWh (12,000 to 12,700)"),
        (chance_of(0, 1000).percent(), "at most 0.37 %"),
        (chance_of(7499, 7500).percent(), "99.9867 % (99.9257 to 99.9997 %)"),
        (chance_of(1, 1).percent(), "at least 2 %"),
        (figure(1234.5), "1,230"),
        (figure(0.5), "0.5"),
    ],
)
def test_numbers_get_the_digits_they_deserve(found, text):
    assert found == text


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_else():
    Path("out.txt").write_text("old")
    with pytest.raises(mg.InputError, match="No space"), writing("out.txt") as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(each.name, each.read_text()) for each in Path().iterdir()] == [("out.txt", "old")]
