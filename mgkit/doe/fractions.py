"""Regular fractions of two-level factorials, and which effects they cannot tell apart."""

import itertools
import string

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError, whole
from mgkit.doe.designs import power_of_two, two_level
from mgkit.doe.factors import Factors, checked
from mgkit.doe.running import labels_of

_BEAM = 60  # designs kept at each step of the search


def fractional_factorial(
    factors: Factors,
    *,
    cells: int | None = None,
    resolution: int | None = None,
    generators: str | None = None,
) -> pd.DataFrame:
    """Return a regular fraction of a two-level factorial. Give one of the three options.

    Parameters
    ----------
    factors
        The two levels of each factor, by name: low, then high.
    cells
        8, 16, 32... up to 256: the fraction of that size with the least aberration that a search
        finds.
    resolution
        The smallest such fraction with at least this resolution: at 4, main effects are clear of
        two-factor interactions, and at 5 those are clear of each other.
    generators
        A word for each factor, such as ``"a b c abc"``.

    Returns
    -------
    DataFrame
        A row for each cell and a column for each factor.
    """
    from pyDOE3 import fracfact

    count = whole("factors", len(checked(factors)), 2, 63)
    if [cells, resolution, generators].count(None) != 2:
        raise InputError("Give one of cells, resolution and generators.")
    if cells is not None:
        basic = power_of_two("cells", cells).bit_length() - 1
        if not count < cells <= min(2**count, 256):
            raise InputError(
                f"cells: {count} factors take more than {count} and at most {min(2**count, 256)}."
            )
        generators = _minimum_aberration(count, basic)
    elif resolution is not None:
        whole("resolution", resolution, 3)
        basics = range(count.bit_length(), min(count, 8) + 1)
        found = (_minimum_aberration(count, basic) for basic in basics)
        enough = (each for each in found if _resolution(fracfact(each)) >= resolution)
        generators = next(enough, None)
        if generators is None:
            raise InputError(
                f"resolution: {resolution} for {count} factors takes more than 256 cells."
            )
    if isinstance(generators, str) and (words := len(generators.split())) != count:
        raise InputError(f"generators: has {words} words, but there are {count} factors.")
    try:
        signs = fracfact(generators)
    except (ValueError, IndexError, AttributeError) as error:
        raise InputError(f"generators: {generators!r} cannot be used ({error}).") from None
    return two_level(factors, signs)


def _minimum_aberration(count: int, basic: int) -> str:
    """Return generators from a beam search for minimum aberration.

    Designs are ranked by the power moments of the number of factors on which two rows agree.
    """
    rows = np.arange(2**basic)
    parity = np.bitwise_count(rows[:, None] & rows) & 1  # of each column, in each row
    beam = [tuple(1 << i for i in range(basic))]
    for size in range(basic + 1, count + 1):
        found: dict[tuple[int, ...], tuple[int, ...]] = {}
        for columns in beam:
            weights = parity[list(columns)].sum(axis=0, dtype=int)
            for new in set(range(1, 2**basic)) - set(columns):
                counts = np.bincount(size - weights - parity[new], minlength=size + 1)
                found.setdefault(tuple(counts.tolist()), (*columns, new))

        def moments(counts: tuple[int, ...]) -> list[int]:
            return [sum(n * agree**k for agree, n in enumerate(counts)) for k in range(3, 9)]

        beam = [found[counts] for counts in sorted(found, key=moments)[:_BEAM]]
    letters = string.ascii_lowercase
    return " ".join("".join(letters[i] for i in range(basic) if word >> i & 1) for word in beam[0])


def _resolution(signs: np.ndarray) -> float:
    """Return the length of the shortest word in the defining relation; infinite without one."""
    from scipy.special import comb

    count = signs.shape[1]
    distance = (signs != signs[0]).sum(axis=1)
    for length in range(1, count + 1):
        j = np.arange(length + 1)[:, None]
        terms = (-1) ** j * comb(distance, j) * comb(count - distance, length - j)
        if terms.sum(axis=0).mean() > 0.5:  # the Krawtchouk transform: words of this length
            return length
    return np.inf


def aliases(design: pd.DataFrame, *, order: int = 2) -> pd.Series:
    """Return the alias structure of a two-level design.

    Partial aliasing, as in a Plackett-Burman design, is not listed.

    Parameters
    ----------
    design
        A row for each cell, and a column for each two-level factor.
    order
        The most factors in an effect.

    Returns
    -------
    Series
        For each effect, a list of the others that it equals; a minus sign marks an opposite.
        ``attrs["resolution"]`` is the design's resolution.
    """
    for name in design:
        if design[name].nunique() != 2:
            raise InputError(f"{name}: has {design[name].nunique()} levels, but aliases need 2.")
    codes = [pd.factorize(levels, sort=True)[0] for _, levels in labels_of(design).items()]
    signs = 2 * np.column_stack(codes) - 1
    groups: dict[bytes, list[tuple[str, int]]] = {}
    for size in range(whole("order", order, 1) + 1):
        for chosen in itertools.combinations(range(design.shape[1]), size):
            contrast = signs[:, chosen].prod(axis=1)
            name = ":".join(design.columns[list(chosen)]) or "mean"
            groups.setdefault((contrast * contrast[0]).tobytes(), []).append((name, contrast[0]))
    found = {
        name: [other if sign == own else f"-{other}" for other, sign in group if other != name]
        for group in groups.values()
        for name, own in group
        if name != "mean"
    }
    listed = pd.Series(found, name="aliases").rename_axis("effect")
    listed.attrs["resolution"] = _resolution(signs)
    return listed
