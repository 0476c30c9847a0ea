"""A purchase has a size for each column that the technologies declare. A design has several."""

from collections.abc import Iterator, Mapping
from typing import Any, Generic, Self, TypeVar

from mgkit.search.technologies import TECHNOLOGIES
from mgkit.search.technologies.technology import Place, Role, Sizes

K = TypeVar("K")
V = TypeVar("V")
OFFERED = {kind: technology for kind, technology in TECHNOLOGIES.items() if technology.columns}
# What `without` can rule out. Fuel comes with generators, so it is no kind of its own there.
KINDS = tuple(kind for kind, technology in OFFERED.items() if technology.role != Role.FUEL)
NONE_OF = {column: none for kind in OFFERED.values() for column, none in kind.columns.items()}


def kinds_with(*roles: Role) -> list[str]:
    return [kind for kind, technology in OFFERED.items() if technology.role in roles]


def columns_of(kind: str) -> list[str]:
    """Return a kind's columns; those of diesel generators include their tank."""
    return [*OFFERED[kind].columns, *([FUEL] if kind == DIESEL else [])]


GENERATORS, SUPPLIES = kinds_with(Role.GENERATOR), kinds_with(Role.SUPPLY)
DIESEL, (TANK,), (STORAGE,) = GENERATORS[0], kinds_with(Role.FUEL), kinds_with(Role.STORAGE)
(FUEL,), (POWER, ENERGY, RESERVE) = OFFERED[TANK].columns, OFFERED[STORAGE].columns


class _Frozen(Mapping[K, V], Generic[K, V]):
    """A mapping that can be a key. ``|`` gives a changed copy."""

    _items: dict[K, V]

    def __init__(self, items: Mapping[K, V]) -> None:
        self._items, self._hash = dict(items), hash(tuple(items.items()))

    def __getitem__(self, key: K) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[K]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Frozen) and self._items == other._items

    def __or__(self, items: Mapping[K, V]) -> Self:
        return type(self)(self._items | dict(items))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._items})"


class Purchase(_Frozen[str, Any]):
    """Sizes of new equipment, by column."""

    def __init__(self, sizes: Sizes = NONE_OF) -> None:
        super().__init__(NONE_OF | dict(sizes))

    def without(self, *kinds: str) -> "Purchase":
        return self | {column: NONE_OF[column] for kind in kinds for column in columns_of(kind)}

    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if any(self[x] != NONE_OF[x] for x in columns_of(kind))]


NOTHING = Purchase()


class Design(_Frozen[Place, Purchase]):
    """Purchases by year and bus."""

    def __init__(self, purchases: Mapping[Place, Purchase]) -> None:
        kept = (place for place in sorted(purchases) if purchases[place] != NOTHING)
        super().__init__({place: purchases[place] for place in kept})

    def at(self, place: Place) -> Purchase:
        return self.get(place, NOTHING)

    def changed(self, place: Place, sizes: Sizes) -> "Design":
        return self | {place: self.at(place) | sizes}

    def with_backup_of(self, other: "Design") -> "Design":
        columns = [column for kind in GENERATORS for column in columns_of(kind)]
        sets = {place: {x: other[place][x] for x in columns} for place in other}
        return self.everyday.with_sizes(sets)

    def with_sizes(self, sizes: Mapping[Place, Sizes]) -> "Design":
        return self | {place: self.at(place) | sizes[place] for place in sizes}

    def without(self, *kinds: str) -> "Design":
        return Design({place: bought.without(*kinds) for place, bought in self.items()})

    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if any(kind in bought.kinds() for bought in self.values())]

    @property
    def everyday(self) -> "Design":
        """The part that works on ordinary days too: supplies and storage."""
        return self.without(*GENERATORS)

    @property
    def backup(self) -> "Design":
        """The generators and their fuel."""
        return self.without(*SUPPLIES, STORAGE)

    @property
    def years(self) -> list[int]:
        """The first year of each stage."""
        return sorted({1, *(place.year for place in self)})


AS_IT_IS = Design({})
