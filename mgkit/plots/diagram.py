"""The one-line diagram of any scenario: a row for each bus, and lines in lanes at the left."""

from matplotlib.axes import Axes

from mgkit.base.errors import expect
from mgkit.base.estimates import figure
from mgkit.plots import style
from mgkit.report.units import volume
from mgkit.scenario import components as parts
from mgkit.scenario.heat import Boiler, Converter, ThermalStore, carrier_of
from mgkit.scenario.profile import power_in
from mgkit.scenario.queries import all_of, buses_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import units_in

_SYMBOLS = {  # marker, colour, letter
    "utility": ("D", style.SOURCES["utility"], "U"),
    "generators": ("o", style.SOURCES["generator"], "G"),
    "solar": ("s", style.SOURCES["solar"], "PV"),
    "wind": ("o", style.SOURCES["wind"], "W"),
    "batteries": ("s", style.SOURCES["battery"], "B"),
    "boilers": ("s", style.ORANGE, "H"),
    "vehicles": ("s", style.SOURCES["battery"], "EV"),
    "heat_pumps": ("o", style.ORANGE, "HP"),
    "chillers": ("o", style.SKY, "C"),
    "thermal_stores": ("s", "white", "TS"),
    "loads": ("v", "white", ""),
    "heat_loads": ("v", style.ORANGE, ""),
    "cooling_loads": ("v", style.SKY, ""),
}
_ROW, _STEM, _LANE, _PER_ROW = 1.85, 0.33, 0.32, 7  # inches, and components in a row


def _ordered(site: Scenario) -> list[str]:
    """Return the buses depth first from the utility, so that most lines join neighbours."""
    neighbours: dict[str, list[str]] = {bus: [] for bus in buses_of(site)}
    for one, other in (line.between for line in (*site.lines, *site.pipes)):
        neighbours[one].append(other)
        neighbours[other].append(one)
    seen: dict[str, None] = {}
    stack = [*reversed(neighbours), *([site.utility.bus] if site.utility else [])]
    while stack:
        bus = stack.pop()
        if bus not in seen:
            seen[bus] = None
            stack += reversed(neighbours[bus])
    return list(seen)


def _label(site: Scenario, each: parts.Component) -> str:
    count = f"{each.count} × " if each.count > 1 else ""
    lines = [style.cut(each.name, 17)]
    match each:
        case parts.Load():
            mean_kw = power_in(each.profile).mean_kw * each.profile.factor
            lines.append(f"{count}{figure(mean_kw)} kW")
        case parts.Battery() | ThermalStore():
            lines.append(f"{count}{figure(each.capacity_kwh)} kWh")
        case parts.Generator() | parts.Renewable() | Boiler() | Converter():
            lines.append(f"{count}{figure(each.rated_kw)} kW")
    for tank in (t for t in site.tanks if t.name == getattr(each, "tank", None)):
        name = style.cut(tank.name, 7) if site.tanks[1:] else "tank"
        lines.append(f"{name}: {volume(tank.count * tank.capacity_gal)}")
    if not each.count:
        lines.append("not in service")
    elif each.from_year > 1:
        lines.append(f"from year {each.from_year}")
    elif not units_in(each, site.economics.years):
        lines.append("retires")
    return "\n".join(lines)


def _symbol(ax: Axes, site: Scenario, each: parts.Component, x: float, y: float, side: int) -> None:
    marker, colour, letter = _SYMBOLS[each.list_name]
    tip = y + side * _STEM
    size, gap = (20, 0.19) if letter else (13, 0.13)
    ax.plot([x, x], [y, tip], color=style.INK, linewidth=1)
    ax.plot(x, tip, marker, markersize=size, color=colour, markeredgecolor=style.INK)
    ax.text(x, tip, letter, ha="center", va="center_baseline", fontsize=8, weight="bold")
    place = "bottom" if side > 0 else "top"
    ax.text(x, tip + side * gap, _label(site, each), ha="center", va=place, fontsize=8)


@style.styled
def one_line(scenario: Scenario, *, ax: Axes | None = None) -> Axes:
    """Draw the one-line diagram: buses, with their sources above and their loads below.

    Heat is orange and cooling light blue, and a line that opens without the utility is dashed.

    Parameters
    ----------
    scenario
        The site.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    expect(scenario, Scenario)
    rows: list[tuple[str, int, list[list[parts.OnBus]]]] = []
    first_row = {}
    on_bus = [x for x in all_of(scenario, parts.OnBus) if x.count or x.list_name != "utility"]
    for bus in _ordered(scenario):
        own = sorted(
            (e for e in on_bus if e.bus == bus), key=lambda e: list(_SYMBOLS).index(e.list_name)
        )
        sides = [[e for e in own if isinstance(e, parts.Load) == below] for below in (False, True)]
        first_row[bus] = len(rows)
        for at in range(0, max(*map(len, sides), 1), _PER_ROW):
            rows.append((bus, at, [side[at : at + _PER_ROW] for side in sides]))

    lanes: list[list[tuple[int, int]]] = []
    routed = []
    for line in sorted(
        (*scenario.lines, *scenario.pipes),
        key=lambda each: abs(first_row[each.between[0]] - first_row[each.between[1]]),
    ):
        top, bottom = sorted(first_row[bus] for bus in line.between)
        lane = next(
            (i for i, taken in enumerate(lanes) if all(b <= top or bottom <= t for t, b in taken)),
            len(lanes),
        )
        lanes += [[]] * (lane == len(lanes))
        lanes[lane] = [*lanes[lane], (top, bottom)]
        routed.append((line, top, bottom, -_LANE * (lane + 0.3)))

    widest = max(len(side) for _, _, sides in rows for side in sides)
    right = max(1.2 * widest + 0.2, 2.0)
    left, height = -_LANE * len(lanes) - 0.2, _ROW * len(rows) + 0.25
    ax = style.axes(ax, min(height, 80), right + 1.1 - left)
    for row, (bus, at, sides) in enumerate(rows):
        y = -_ROW * row
        reach = min((x for _, *ends, x in routed if row in ends), default=0.0)
        ax.plot([reach, right], [y, y], color=style.INK, linewidth=4, solid_capstyle="projecting")
        ax.text(right + 0.1, y, style.cut(bus, 12), va="center", weight="bold")
        if at:  # the bus goes on from the row above
            ax.plot([0, 0], [y, y + _ROW], color=style.INK, linewidth=4)
        for side, components in zip((1, -1), sides, strict=True):
            for i, each in enumerate(components):
                _symbol(ax, scenario, each, 0.7 + 1.2 * i, y, side)
    for line, top, bottom, x in routed:
        colour = {"power": style.BLUE, "heat": style.ORANGE, "cooling": style.SKY}[carrier_of(line)]
        fmt = "o--" if getattr(line, "utility_only", False) else "o-"
        ax.plot([x, x], [-_ROW * top, -_ROW * bottom], fmt, color=colour, lw=1.6, markersize=6)
        name = style.cut(line.name, 22) + (f" ({line.count} ×)" if line.count != 1 else "")
        y = -_ROW * (top + 0.5)
        ax.text(x - 0.03, y, name, rotation=90, ha="right", va="center", fontsize=8, color=colour)
    ax.set(xlim=(left, right + 1.1), ylim=(1.15 - height, 1.15))
    ax.set_axis_off()
    return ax
