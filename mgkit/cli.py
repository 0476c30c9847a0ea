"""The command line. Heavy imports wait until a command runs, so that --help is quick."""

import atexit
import gc
import io
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

import mgkit as mg

app = typer.Typer(
    help="Microgrid resilience analysis: what should we buy, and will the power stay on?",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

Scenario = Annotated[str, typer.Argument(help="A name from the catalog, or a YAML or JSON file.")]
Runs = Annotated[int, typer.Option(help="Number of runs.", min=1)]
Seed = Annotated[int, typer.Option(help="The same seed gives the same runs.", min=0)]
ReportFolder = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the report.")]
Column = Annotated[str | None, typer.Option(help="Which column of the meter file.")]
Unit = Annotated[str | None, typer.Option(help="Its unit, if the file does not say.")]
Zone = Annotated[str | None, typer.Option(help="Its time zone, such as Europe/Paris.")]
MonthlyKwh = Annotated[
    str | None, typer.Option(metavar="JAN,...,DEC", help="The meter's 12 monthly totals.")
]
Bills = Annotated[
    str | None, typer.Option(metavar="FILE", help="A year of bills, as a CSV or xlsx file.")
]
Host = Annotated[
    str, typer.Option(help="Where to listen. Beyond this machine, a token is required.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
_ON_A_BILL = ("energy_per_kwh", "demand_per_kw_month", "fixed_per_month")
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change a field: generators.diesel.count=3."),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mgkit {mg.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


@app.command()
def recommend(
    site: Annotated[str, typer.Argument(help="A meter file, or a scenario file or name.")],
    bills: Bills = None,
    has: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND=SIZE",
            help="What the site has already: generator=100 (kW), tank=200 (gal), solar=50 (kW), "
            "battery=400 (kWh). Other fields too: generator.count=2.",
        ),
    ] = None,
    solar_meter: Annotated[
        str | None, typer.Option(metavar="FILE", help="Output of the array behind the meter.")
    ] = None,
    solar_unit: Annotated[
        str | None, typer.Option(help="Its unit, if that file does not say.")
    ] = None,
    solar_column: Annotated[str | None, typer.Option(help="Which column of that file.")] = None,
    tariff: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A URDB or YAML file, a catalog name, or three numbers from a bill: $/kWh, $/kW "
            "a month and $ a month, as in 0.12,18,300.",
        ),
    ] = None,
    weather: Annotated[
        str | None, typer.Option(metavar="FILE", help="A year of weather, to consider solar.")
    ] = None,
    location: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Get the weather from PVGIS, online.")
    ] = None,
    critical: Annotated[
        float | None, typer.Option(help="Share of the load that must stay on, such as 0.4.")
    ] = None,
    growth: Annotated[
        float | None, typer.Option(help="Yearly growth of the load, such as 0.02.")
    ] = None,
    days: Annotated[float, typer.Option(help="Length of the outage to get through.")] = 3,
    probability: Annotated[float, typer.Option(help="The least chance of doing so.")] = 0.95,
    outage_cost: Annotated[float | None, typer.Option(help="$ for each kWh that is lost.")] = None,
    monthly_kwh: MonthlyKwh = None,
    monthly_peak_kw: Annotated[
        str | None, typer.Option(metavar="JAN,...,DEC", help="Its 12 monthly peaks.")
    ] = None,
    column: Column = None,
    unit: Unit = None,
    tz: Zone = None,
    budget: Annotated[float | None, typer.Option(help="The most to spend now.")] = None,
    roof_kw: Annotated[float | None, typer.Option(help="The most solar that fits.")] = None,
    wind_kw: Annotated[float | None, typer.Option(help="The most wind power that fits.")] = None,
    gas: Annotated[
        float | None, typer.Option(metavar="PRICE", help="The site has gas, at this price a kWh.")
    ] = None,
    max_co2_t: Annotated[
        float | None, typer.Option(help="The most CO2 in any year, in tonnes.")
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND", help="Rule out generator, gas_generator, solar, wind or battery."
        ),
    ] = None,
    price: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND.FIELD=VALUE", help="A price: battery.capital_per_kwh=200."),
    ] = None,
    settings: Settings = None,
    out: ReportFolder = Path("recommendation"),
    runs: Annotated[
        int, typer.Option(help="Simulated years that price each option.", min=2)
    ] = 1000,
    seed: Seed = 1,
) -> None:
    """Find what to buy to get through an outage, and write a report of its cost and worth."""
    if weather is not None and location is not None:
        raise mg.InputError("--location: cannot be given with --weather. Keep one.")
    place = None if location is None else _numbers(location, "--location", "latitude", "longitude")
    prices: Any = tariff
    if tariff is not None and re.fullmatch(r"[-\d.,$\s]+", tariff):
        prices = _numbers(tariff.replace("$", ""), "--tariff", *_ON_A_BILL)
    of_solar = {"file": solar_meter, "unit": solar_unit, "column": solar_column}
    of_solar = {key: text for key, text in of_solar.items() if text is not None}
    if of_solar and solar_meter is None:
        raise mg.InputError(f"--solar-{min(of_solar)}: applies only with --solar-meter.")
    load_options = _load_options(bills, column, unit, tz, monthly_kwh, monthly_peak_kw)
    options = {
        "bills": load_options.pop("bills", None),
        "has": _changes(has, "--has"),
        "changes": _changes(settings),
        "prices": _changes(price, "--price"),
    }
    answer = mg.batch.recommend(
        site,
        out=out,
        progress=True,
        solar_meter=of_solar or None,
        tariff=prices,
        weather=place or weather,
        critical=critical,
        growth=growth,
        outage_cost=outage_cost,
        load_options=load_options,
        days=days,
        probability=probability,
        without=without or [],
        roof_kw=roof_kw,
        wind_kw=wind_kw,
        gas=gas,
        max_co2_t=max_co2_t,
        budget=budget,
        runs=runs,
        seed=seed,
        **options,
    )
    print(f"{answer}\n\nReport: {out / 'report.html'}")


@app.command()
def assess(
    scenario: Scenario,
    out: ReportFolder = Path("report"),
    load: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your meter file, in place of the load.")
    ] = None,
    bills: Bills = None,
    column: Column = None,
    unit: Unit = None,
    tz: Zone = None,
    monthly_kwh: MonthlyKwh = None,
    settings: Settings = None,
    runs: Runs = 7500,
    seed: Seed = 1,
) -> None:
    """Simulate a scenario and write a report that says whether the power stays on."""
    answer = mg.batch.assess(
        scenario,
        out=out,
        load=load,
        load_options=_load_options(bills, column, unit, tz, monthly_kwh),
        changes=_changes(settings),
        runs=runs,
        seed=seed,
        progress=True,
    )
    print(f"{answer}\n\nReport: {out / 'report.html'}")


@app.command()
def simulate(
    scenario: Scenario,
    runs: Runs = 7500,
    seed: Seed = 1,
    settings: Settings = None,
    workers: Annotated[int | None, typer.Option(help="Threads; one a core by default.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
) -> None:
    """Simulate a scenario and print each metric with its interval."""
    from mgkit.report.data_quality import findings_of, in_words

    site = mg.Scenario.load(scenario).replace(_changes(settings))
    for text in in_words(findings_of(site)):
        print(f"Check first: {text}", file=sys.stderr)
    result = mg.simulate(site, runs=runs, seed=seed, workers=workers)
    if not as_json:
        print(result)
        return
    summary = {
        metric: {key: value if abs(value) < float("inf") else None for key, value in row.items()}
        for metric, row in result.summary().to_dict("index").items()
    }
    about = {
        "format": 1,
        "version": result.version,
        "scenario": site.name,
        "runs": runs,
        "seed": seed,
    }
    assumptions = mg.analysis.assumptions(site)
    print(json.dumps(about | {"summary": summary, "assumptions": assumptions}, indent=1))


@app.command()
def batch(
    study: Annotated[Path, typer.Argument(help="A study file: a notebook, and cases or a design.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Folder for the cases; run again to resume.")
    ],
    workers: Annotated[
        int | None, typer.Option(help="Notebooks at a time; one a core by default.")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a notebook for each case of a study. Exits with 1 if a case fails."""
    done = mg.batch.run(study, out=out, workers=workers, scheduler=scheduler)
    print(f"{done}\n\nIndex: {out / 'index.html'}")
    raise typer.Exit(0 if done.ok else 1)


@app.command("app")
def serve_app(
    scenario: Scenario = "island_base",
    host: Host = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(help="Else 8866, or the next free one.", min=0, max=65535)
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open a browser.")] = True,
) -> None:
    """Serve the panels as a web page, for use without code."""
    from mgkit.batch.serving import serve

    serve(scenario, host=host, port=port, browser=browser)


@app.command()
def serve(
    host: Host = "127.0.0.1",
    port: Annotated[int, typer.Option(help="0 takes any free one.", min=0, max=65535)] = 8000,
    scheduler: Scheduler = None,
    cache: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For results; else ~/.cache/mgkit/api.")
    ] = None,
    cache_mb: Annotated[float, typer.Option(help="The most that it holds.", min=0.01)] = 1000,
) -> None:
    """Serve the analysis over HTTP, for other programs."""
    if not all(map(find_spec, ("fastapi", "fastapi_offline", "uvicorn"))):
        raise mg.InputError('serve: needs FastAPI. In the clone: pip install ".[api]"')
    from mgkit.api import server

    server.serve(host, port, scheduler, cache, cache_mb)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Copy the notebooks and two example sites into a folder, to work on."""
    new = mg.batch.init(folder)
    print(f"{len(new)} new files in {folder}; any already there were kept.")
    print(f"For a building on the grid: mgkit recommend {folder / 'building.yaml'}")
    print(f"For an island: mgkit assess {folder / 'site.yaml'}")
    print(f"For the notebooks: jupyter lab {folder}")


@app.command("list")
def list_catalog(
    kind: Annotated[str | None, typer.Argument(help="Only this kind, such as scenarios.")] = None,
) -> None:
    """List the catalog: scenarios, loads, weather, components, disturbances, tariffs and more."""
    entries = mg.catalog(kind)
    width = entries["name"].str.len().max()
    for each, rows in entries.groupby("kind", sort=False):
        print(each)
        for _, name, description, origin in rows.itertuples(index=False):
            own = "" if origin == "mgkit" else f" ({origin})"
            print(f"  {name:{width}}  {description}{own}".rstrip())


def _load_options(*given: str | None) -> dict[str, Any]:
    keys = ("bills", "column", "unit", "tz", "monthly_kwh", "monthly_peak_kw")
    options: dict[str, Any] = {
        key: text for key, text in zip(keys, given, strict=False) if text is not None
    }
    if re.search(r"\.[A-Za-z]+$", options.get("monthly_kwh", "")):
        if "bills" in options:
            raise mg.InputError("--monthly-kwh: cannot be given with --bills. Keep one.")
        options["bills"] = options.pop("monthly_kwh")
    for key in options.keys() & {"monthly_kwh", "monthly_peak_kw"}:
        options[key] = options[key].strip("[] ").replace(",", " ").split()
    return options


def _numbers(text: str, flag: str, *names: str) -> dict[str, float]:
    try:
        return dict(zip(names, map(float, text.replace(",", " ").split()), strict=True))
    except ValueError:
        raise mg.InputError(
            f"{flag}: found {text!r}, but it must be {len(names)} numbers: {','.join(names)}."
        ) from None


def _changes(settings: Sequence[str] | None, flag: str = "--set") -> dict[str, Any]:
    changes, form = {}, "KIND=SIZE" if flag == "--has" else "PATH=VALUE"
    for setting in settings or ():
        from mgkit.data.documents import parse_value  # it needs pandas, which is slow to import

        path, is_assigned, value = (part.strip() for part in setting.partition("="))
        if not is_assigned or not value:
            raise mg.InputError(f"{flag}: found {setting!r}, but it must be {form}.")
        if path in changes:
            raise mg.InputError(f"{flag}: {path} is given twice. Keep one.")
        changes[path] = parse_value(value, f"{flag} {path}")
    return changes


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    kind = "Warning" if issubclass(category, mg.InputWarning) else category.__name__
    print(f"{kind}: {message}", file=sys.stderr)


def _start_sooner() -> None:
    """Spare a process that is mgkit's own some work that it does not need."""
    gc.set_threshold(500_000)  # imports make many objects and no garbage
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")  # else its idle threads spin on a core
    atexit.register(gc.freeze)
    # jsonschema builds a parser of web addresses for two seconds if it finds this, and numba
    # loads the other. Neither is used.
    for name in ("rfc3987_syntax", "coverage"):
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input prints its message and exits with 2."""
    if arguments is None:
        _start_sooner()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name that the terminal cannot show is no error
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="mgkit")
        except mg.InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
        except OSError as error:  # such as a full disk
            place = f"{error.filename}: " if error.filename else ""
            print(f"Error: {place}{error.strerror or error}.", file=sys.stderr)
            sys.exit(2)
