"""What each request computes. A visitor's input is read only within `as_visitor`."""

import json
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import mgkit as mg
from mgkit.api import bodies, limits
from mgkit.base.cache import key_for
from mgkit.base.cluster import Report, watched
from mgkit.base.errors import InputError, about, one_of, whole
from mgkit.base.files import confined
from mgkit.base.scratch import scratch_folder
from mgkit.base.tables import as_csv, from_parquet
from mgkit.batch.inputs import digest_of
from mgkit.batch.outputs import DATA_QUALITY, OPTIONS, PLAN, TABLE
from mgkit.batch.reports import RECOMMENDATION, write_report
from mgkit.batch.study import design_from, terms_for
from mgkit.data.entries import catalog_folders, own_folders, recording
from mgkit.doe.factors import checked as checked_factors
from mgkit.doe.running import cells_of, scenarios_of
from mgkit.engine.metrics import metrics_of
from mgkit.engine.timing import timing_of
from mgkit.report.data_quality import findings_of, in_words
from mgkit.scenario.wiring import loose_ends
from mgkit.search.decision.recommendation import checked

FORMAT = 1
RESULT = "result.json"
Files = dict[str, bytes]
Task = Callable[[Any, Report, threading.Event], Files]  # its first argument is a Dask client


@contextmanager
def as_visitor(*uploads: Path) -> Iterator[None]:
    """Read nothing but the catalog and uploads, and keep their places out of errors."""
    folders = [*uploads, *catalog_folders()]
    try:
        with confined(folders):
            yield
    except InputError as error:
        text = str(error)
        for folder in folders:
            text = text.replace(str(folder.resolve() / "_")[:-1], "")
        raise InputError(text) from None


def key_of(body: bodies.Body) -> str:
    """Return a digest of all that an answer depends on, the server's own catalog included."""
    own = [path for folder in own_folders() for path in sorted(folder.rglob("*")) if path.is_file()]
    catalog = [f"{path.parent.name}/{path.name} {digest_of(path)}" for path in own]
    return key_for(type(body).__name__, json.dumps(dict(body)), *catalog)


def as_json(content: Any) -> bytes:
    """Return strict JSON, with null for NaN and infinity."""

    def strict(value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            value = value.reset_index(drop=not any(value.index.names)).to_dict("records")
        if isinstance(value, Mapping):
            return {key: strict(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [strict(each) for each in value]
        if isinstance(value, pd.Timestamp):
            return value.isoformat()
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(strict(content), allow_nan=False, separators=(",", ":")).encode()


def _answer(
    sites: list[mg.Scenario], seed: int, doubts: list[str] | None = None, **parts: Any
) -> bytes:
    """Return an answer's JSON. The warnings come first, as they may undo all the rest."""
    head = {"format": FORMAT, "version": mg.__version__, "scenario": sites[0].name, "seed": seed}
    doubts = in_words(findings_of(sites[0])) if doubts is None else doubts
    warnings = dict.fromkeys([*doubts, *(text for site in sites for text in loose_ends(site))])
    return as_json(head | {"warnings": list(warnings)} | parts)


def _site(given: Any) -> mg.Scenario:
    return mg.Scenario.load(given) if isinstance(given, str) else mg.Scenario.from_dict(given)


def simulated(body: bodies.Simulation) -> bytes:
    with as_visitor():
        site, runs = _site(body.scenario).replace(body.changes), whole("runs", body.runs, 1)
        limits.checked_work(site, runs)
        limits.check("runs to list", runs * body.with_runs, limits.ANSWER_ROWS)
        if body.timeline is not None:
            whole("timeline", body.timeline, 0, runs - 1)
            limits.check("steps to list", timing_of(site).run_steps, limits.ANSWER_ROWS)
        result = mg.simulate(site, runs=runs, seed=body.seed, progress=False)
        parts = {"summary": result.summary().to_dict("index")}
        parts["assumptions"] = mg.analysis.assumptions(site)
        if body.with_runs:
            parts["runs"] = result.runs
        if body.timeline is not None:
            parts["timeline"] = result.timeline(body.timeline)
    return _answer([site], result.seed, **parts)


def experiment(body: bodies.Experiment) -> Task:
    """Check an experiment, and return the work of it."""
    with as_visitor():
        site, runs = _site(body.scenario).replace(body.changes), whole("runs", body.runs, 1)
        whole("order", body.order, 1)
        seed = whole("seed", body.seed)
        with about("design"):
            design, terms = _design(body, seed)
        limits.check("cells", len(design), limits.CELLS)
        limits.check("cells times runs", len(design) * runs, limits.RESULT_ROWS)
        sites = scenarios_of(site, cells_of(design))
        work = sum(limits.checked_work(each, runs) for each in sites)
        limits.check("steps times components times runs", work, limits.JOB_WORK)
        for each in sites:
            one_of("response", body.response, metrics_of(each))

    def task(client: Any, report: Report, stop: threading.Event) -> Files:
        def progress(done: int, total: int) -> None:
            if stop.is_set():
                raise InputError("The job was stopped.")
            report(done, total)

        with as_visitor():
            table = mg.doe.run(
                site, design, runs=runs, seed=seed, scheduler=client, progress=progress
            )
        factors = list(design)
        metrics = table.drop(columns=["run", *factors]).groupby("cell").mean()
        answer = _answer(
            sites,
            seed,
            response=body.response,
            **_explained(table, response=body.response, factors=factors, order=body.order, **terms),
            cells=table.groupby("cell")[factors].first().join(metrics),
            assumptions=mg.analysis.assumptions(site),
        )
        return {RESULT: answer, "runs.csv": as_csv(table).encode()}

    return task


def _design(body: bodies.Experiment, seed: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the design, and how the ANOVA is to treat the factors that are ranges."""
    factors, kind = checked_factors(body.design.get("factors", {})), body.design.get("kind")
    limits.check("factors", len(factors), limits.FACTORS)
    limits.check("cells", whole("cells", body.design.get("cells", 0)), limits.CELLS)
    for name in factors:
        if name in ("cell", "run") or name in body.changes:
            raise InputError(f"{name}: is a column of the result, or is in set. Rename or drop it.")
    is_random = kind in ("latin_hypercube", "sobol")
    return design_from(({"seed": seed} if is_random else {}) | body.design, {}), terms_for(
        body.design
    )


def _explained(table: pd.DataFrame, **options: Any) -> dict[str, Any]:
    """Return the ANOVA, or why there is none: the runs are worth having without it."""
    try:
        fit = mg.doe.anova(table, **options)
    except InputError as error:
        return {"anova": None, "findings": [f"There is no ANOVA. {error}"]}
    bullets = f"\n{fit.findings().text}".split("\n- ")[1:]
    return {
        "anova": fit.table,
        "effects": fit.effects,
        "method": fit.method,
        "findings": [" ".join(text.split()) for text in bullets],
    }


def recommendation(body: bodies.Recommendation) -> Task:
    """Check a request for a recommendation, and return the work of it."""
    if (body.scenario is None) == (body.meter is None):
        raise InputError("Give either scenario or meter.")
    keys = ("days", "probability", "without", "prices", "roof_kw", "budget", "runs", "seed")
    options = {key: getattr(body, key) for key in (*keys, "wind_kw", "max_co2_t")}
    keys_known = ("tariff", "weather", "critical", "outage_cost", "days", "load_options", "changes")
    known = {key: getattr(body, key) for key in (*keys_known, "has", "growth", "gas")}
    with scratch_folder() as folder:
        texts = {"meter": body.meter, "bills": body.bills, "solar_meter": body.solar_meter}
        uploads = {key: folder / f"{key}.csv" for key, text in texts.items() if text is not None}
        for key, path in uploads.items():
            path.write_bytes(str(texts[key]).encode(errors="replace"))
        known |= {key: uploads[key] for key in uploads.keys() - {"meter"}}
        with as_visitor(folder), recording() as used:
            source = uploads["meter"] if body.scenario is None else _site(body.scenario)
            site = mg.search.site_from(source, **known)
            if body.meter is not None and "name" not in body.changes:
                site = site.replace({"name": "the site"})
            checked(site, **options)
            limits.check("runs", body.runs, limits.YEARS)
            year = site.replace({"horizon_h": max(site.horizon_h, 8760)})
            limits.checked_work(year, body.runs, limits.YEAR_WORK)
            # The notebook gets the site as checked. A Dask worker lacks the server's own catalog.
            site.save(folder / "site.json", embed=bool(used - set(uploads.values())))
            assumptions = mg.analysis.assumptions(site)
        inputs = {each.name: each.read_bytes() for each in folder.iterdir()}
    run = partial(_reported, inputs, options, assumptions)
    return lambda client, *watch: run(*watch) if client is None else watched(client, run, *watch)


def _reported(
    inputs: Files,
    options: dict[str, Any],
    assumptions: list[str],
    report: Report,
    stop: threading.Event,
) -> Files:
    with scratch_folder() as folder:
        for name, content in inputs.items():
            (folder / name).write_bytes(content)
        parameters = {"site": folder / "site.json"} | options
        summary = write_report(
            RECOMMENDATION, parameters, folder / "out", report, stop, with_tables=True
        )
        files = {each.name: each.read_bytes() for each in sorted((folder / "out").iterdir())}
        today = mg.Scenario.load(folder / "out/today.yaml")
    del files[RECOMMENDATION.partition("_")[2]]  # the notebook names the server's folders
    table = from_parquet(files.pop(OPTIONS))
    parts = {"summary": summary.text, "options": table, "assumed": today.assumed}
    row = from_parquet(files.pop(TABLE)).iloc[0]
    mark = {key: row[f"review_at_{key}"] for key in ("kwh", "peak_kw")}
    parts |= {"plan": from_parquet(files.pop(PLAN)), "review_at": mark if mark["kwh"] > 0 else None}
    doubts = from_parquet(files.pop(DATA_QUALITY))["text"].tolist()
    answer = _answer([today], options["seed"], doubts, **parts, assumptions=assumptions)
    return {RESULT: answer} | files
