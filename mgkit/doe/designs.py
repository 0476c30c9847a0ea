"""Designs: tables with a row for each cell and a column for each factor.

A factor's levels are a list, or a dict of label and level for profiles, disturbances and the like.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError, expect, one_of, whole
from mgkit.doe.factors import MAX_CELLS, Factors, Span, as_design, checked, column, levels_of
from mgkit.scenario.components import Component
from mgkit.scenario.queries import path_of
from mgkit.scenario.site import Scenario


def full_factorial(factors: Factors) -> pd.DataFrame:
    """Return every combination of the factors' levels; the last factor changes fastest.

    Parameters
    ----------
    factors
        Each factor's levels, by name or dotted path: a list, or a dict of label and level.

    Returns
    -------
    DataFrame
        A row for each cell and a column for each factor.
    """
    levels = {name: levels_of(name, given) for name, given in checked(factors).items()}
    shape = [len(each) for each in levels.values()]
    if math.prod(shape) > MAX_CELLS:
        raise InputError(
            f"The design has {math.prod(shape):,} cells, and the limit is {MAX_CELLS:,}."
        )
    positions = np.indices(shape).reshape(len(shape), -1)
    columns = {name: column(levels[name], at) for name, at in zip(levels, positions, strict=True)}
    return as_design(columns)


def two_level(factors: Factors, signs: np.ndarray) -> pd.DataFrame:
    """Return the design that a matrix of -1 and 1 stands for."""
    columns = {}
    for (name, given), own in zip(factors.items(), signs.T, strict=True):
        levels = levels_of(name, given)
        if len(levels) != 2:
            raise InputError(f"{name}: has {len(levels)} levels, but this design takes 2.")
        columns[name] = column(levels, (own > 0).astype(int))
    return as_design(columns)


def plackett_burman(factors: Factors) -> pd.DataFrame:
    """Return a screening design for the main effects of two-level factors.

    Each main effect is aliased with interactions, wholly or in part, so fit it with ``order=1``.

    Parameters
    ----------
    factors
        The two levels of each factor, by name: low, then high.

    Returns
    -------
    DataFrame
        A column for each factor, and a row for each cell. The number of cells is the smallest above
        the number of factors that is 4, 12 or 20 times a power of two.

    References
    ----------
    Plackett and Burman (1946), "The Design of Optimum Multifactorial Experiments", Biometrika
    33(4), 305-325.
    """
    from pyDOE3 import pbdesign

    count = whole("factors", len(checked(factors)), 2, 191)
    # The library builds sizes of 1, 12 or 20 times a power of two.
    size = min(base * 2**k for base in (4, 12, 20) for k in range(7) if base * 2**k > count)
    return two_level(factors, pbdesign(size - 1)[:, :count])


def central_composite(factors: Factors, *, face: str = "faced", centres: int = 4) -> pd.DataFrame:
    """Return a central composite design: corners, axial points and centres, to fit curvature.

    Parameters
    ----------
    factors
        The range ``(low, high)`` of each of 2 to 12 factors, by name.
    face
        ``faced`` puts the axial points at the ends of the ranges. ``inscribed`` does too, and pulls
        the corners in so that the design is rotatable. ``circumscribed`` is rotatable with the
        corners at the ends, and so goes beyond them.
    centres
        Number of centre points.

    Returns
    -------
    DataFrame
        A row for each cell and a column for each factor.
    """
    from pyDOE3 import ccdesign

    count = whole("factors", len(checked(factors)), 2, 12)
    face = one_of("face", face, ("faced", "inscribed", "circumscribed"))
    coded = ccdesign(count, (0, whole("centres", centres, 1, 100)), "rotatable", face)
    columns = {}
    for (name, given), own in zip(factors.items(), coded.T, strict=True):
        span = Span.of(name, tuple(given) if isinstance(given, list) else given)
        if span.levels is not None:
            raise InputError(f"{name}: a central composite design needs a range (low, high).")
        values = pd.Series(span.low + (own + 1) / 2 * (span.high - span.low))
        columns[name] = values.astype(int) if span.is_whole and (values % 1 == 0).all() else values
    return as_design(columns)


def _space_filling(factors: Factors, sampler: Any, cells: int, seed: int) -> pd.DataFrame:
    spans = {name: Span.of(name, given) for name, given in checked(factors).items()}
    return design_at(spans, sampler(len(spans), seed=whole("seed", seed)).random(cells))


def design_at(spans: dict[str, Span], points: np.ndarray) -> pd.DataFrame:
    """Return the design for points of the unit cube, given with a column for each factor."""
    return as_design({name: spans[name].at(own) for name, own in zip(spans, points.T, strict=True)})


def latin_hypercube(factors: Factors, *, cells: int, seed: int = 1) -> pd.DataFrame:
    """Return a Latin hypercube sample, which covers each factor evenly.

    Parameters
    ----------
    factors
        By name, a range ``(low, high)``, of whole numbers if both ends are; or a list of levels.
    cells
        Number of cells.
    seed
        Seed of the sample.

    Returns
    -------
    DataFrame
        A row for each cell and a column for each factor.
    """
    from scipy.stats import qmc

    return _space_filling(factors, qmc.LatinHypercube, whole("cells", cells, 2, MAX_CELLS), seed)


def sobol(factors: Factors, *, cells: int, seed: int = 1) -> pd.DataFrame:
    """Return a scrambled Sobol sequence, which covers the factors' joint range evenly.

    Parameters
    ----------
    factors
        By name, a range ``(low, high)``, of whole numbers if both ends are; or a list of levels.
    cells
        Number of cells, a power of 2.
    seed
        Seed of the scrambling.

    Returns
    -------
    DataFrame
        A row for each cell and a column for each factor.
    """
    from scipy.stats import qmc

    return _space_filling(factors, qmc.Sobol, power_of_two("cells", cells), seed)


def power_of_two(name: str, value: int) -> int:
    if whole(name, value, 2, MAX_CELLS).bit_count() != 1:
        raise InputError(
            f"{name}: found {value}, but it must be a power of 2, such as "
            f"{1 << int(value).bit_length()}."
        )
    return int(value)


def usual_factors(scenario: Scenario, *, levels: int = 3) -> dict[str, list[int]]:
    """Return counts to try for a site's first generator, PV array, wind turbine, battery and tank.

    Generators go up one by one, from one fewer than now but at least 1. Tanks double. The others go
    from none, in steps of their present count. What is ``existing: true`` is left out, and no count
    is below the units that exist; see `mgkit.search.allow_expansion`. A part with a stock of spares
    gets a factor for that, from none.

    Parameters
    ----------
    scenario
        The site.
    levels
        Number of levels of each factor.

    Returns
    -------
    dict
        The levels by dotted path, for `full_factorial`.
    """
    levels = whole("levels", levels, 2, 100)
    factors: dict[str, list[int]] = {}
    for name in ("generators", "solar", "wind", "batteries", "tanks"):
        own = [
            each for each in getattr(expect(scenario, Scenario), name) if each.existing is not True
        ]
        factors |= {f"{path_of(each)}.count": usual_counts(each, levels) for each in own[:1]}
    stocked = [part for part in scenario.components() if part.spares is not None]
    factors |= {f"{path_of(part)}.spares": list(range(levels)) for part in stocked}
    if not factors:
        raise InputError(
            f"{scenario.name} has no generator, array, turbine, battery or tank to vary. For those "
            "that exist already, see mg.search.allow_expansion."
        )
    return factors


def usual_counts(each: Component, levels: int = 3) -> list[int]:
    step = max(each.count, 1)
    if each.list_name == "tanks":
        return [step * 2**i for i in range(min(levels, 10))]
    first, step = (max(each.count - 1, 1), 1) if each.list_name == "generators" else (0, step)
    return [max(first, int(each.existing)) + i * step for i in range(levels)]
