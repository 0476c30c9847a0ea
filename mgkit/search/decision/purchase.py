"""A purchase: a size for each column that the technologies declare."""

from collections.abc import Iterator, Mapping
from typing import Any

from mgkit.search.technologies import TECHNOLOGIES
from mgkit.search.technologies.technology import Role, Sizes

OFFERED = {kind: technology for kind, technology in TECHNOLOGIES.items() if technology.columns}
# What `without` can rule out. Fuel comes with generators, so it is no kind of its own there.
KINDS = tuple(kind for kind, technology in OFFERED.items() if technology.role != Role.FUEL)
NONE_OF = {column: none for kind in OFFERED.values() for column, none in kind.columns.items()}


def kinds_with(*roles: Role) -> list[str]:
    return [kind for kind, technology in OFFERED.items() if technology.role in roles]


def columns_of(kind: str) -> list[str]:
    """Return a kind's columns; those of generators include their fuel."""
    kinds = [kind, *kinds_with(Role.FUEL)] if OFFERED[kind].role == Role.GENERATOR else [kind]
    return [column for kind in kinds for column in OFFERED[kind].columns]


class Purchase(Mapping[str, Any]):
    """Sizes of new equipment, by column. It cannot be changed, and ``|`` gives a changed copy."""

    def __init__(self, sizes: Sizes = NONE_OF) -> None:
        self._sizes = NONE_OF | dict(sizes)

    def __getitem__(self, column: str) -> Any:
        return self._sizes[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sizes)

    def __len__(self) -> int:
        return len(self._sizes)

    def __hash__(self) -> int:
        return hash(tuple(self._sizes.values()))

    def __or__(self, sizes: Sizes) -> "Purchase":
        return Purchase(self._sizes | dict(sizes))

    def __repr__(self) -> str:
        return f"Purchase({self._sizes})"

    def without(self, *kinds: str) -> "Purchase":
        return self | {column: NONE_OF[column] for kind in kinds for column in columns_of(kind)}

    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if self.without(kind) != self]


NOTHING = Purchase()
