"""The study file: a notebook, and the cases to run it for."""

import glob
import hashlib
import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from nbformat import NotebookNode

from mgkit import doe
from mgkit.base.draws import key_of
from mgkit.base.errors import InputError, number, one_of, shown, suggest
from mgkit.base.files import PathLike, check_format, existing, shipped
from mgkit.batch.notebook import defaults_of, read_notebook
from mgkit.data.documents import numeric, read_document
from mgkit.doe.running import cells_of, labels_of
from mgkit.doe.terms import is_full_factorial
from mgkit.scenario.site import Scenario

FORMAT = 1
MAX_CASES = 20_000
_KEYS = (
    "format",
    "name",
    "notebook",
    "parameters",
    "cases",
    "design",
    "response",
    "inputs",
    "timeout_s",
)
_TYPES = {"parameters": dict, "design": dict, "inputs": list}
DESIGNS = (
    "full_factorial",
    "fractional_factorial",
    "plackett_burman",
    "central_composite",
    "latin_hypercube",
    "sobol",
)


@dataclass(frozen=True)
class Case:
    name: str
    parameters: dict[str, Any]
    labels: dict[str, Any]  # its columns in the gathered table

    @property
    def slug(self) -> str:
        """A portable folder name, distinct even for case names that differ only in capitals."""
        readable = re.sub(r"[^A-Za-z0-9]+", "-", self.name).strip("-")[:50]
        return f"{readable}-{hashlib.sha256(self.name.encode()).hexdigest()[:8]}".lstrip("-")


@dataclass(frozen=True)
class Study:
    name: str
    folder: Path
    notebook: NotebookNode
    cases: list[Case]
    inputs: list[str]
    timeout_s: float | None
    experiment: dict[str, Any] | None  # how to analyse the cases, if they form a design


def read_study(path: PathLike) -> Study:
    """Read a study file, and check it as far as possible before anything runs."""
    document = read_document(path)
    content, folder = document.content, existing(path).absolute().parent
    if not isinstance(content, dict) or "notebook" not in content:
        raise InputError(f"{path}: a study needs the key notebook, and cases or a design.")
    check_format(str(path), content.get("format", FORMAT), FORMAT)
    key = ""
    try:
        for key, value in content.items():
            wanted = _TYPES.get(key, object)
            if key not in _KEYS:
                raise InputError(f"unknown key. {suggest(key, _KEYS)}")
            if not isinstance(value, wanted):
                raise InputError(f"found {shown(value)}, but it must be a {wanted.__name__}.")
        key = "notebook"
        notebook = read_notebook(_notebook_path(str(content[key]), folder))
        key = "parameters"
        defaults = defaults_of(notebook)
        common = _assigned({}, content.get(key, {}), defaults)
        key = "design" if "design" in content else "cases"
        if ("design" in content) == ("cases" in content):
            raise InputError("give either cases or a design.")
        if key == "cases" and not isinstance(content[key], list):
            content[key] = _for_each_file(content[key], folder)
        cases = (_designed if key == "design" else _listed)(content[key], common, defaults)
        if not 0 < len(cases) <= MAX_CASES:
            raise InputError(f"gives {len(cases):,} cases, but 1 to {MAX_CASES:,} are possible.")
        key, experiment = "response", _experiment(content, cases)
        if key in content and experiment is None:
            raise InputError("applies only where the cases form a design.")
        key = "timeout_s"
        timeout_s = None if content.get(key) is None else number("it", numeric(content[key]), 0.1)
    except InputError as error:
        raise InputError(f"{document.where((key,))}: {key}: {error}") from None
    inputs = [str(each) for each in content.get("inputs", ())]
    name = str(content.get("name", Path(path).stem))
    return Study(name, folder, notebook, cases, inputs, timeout_s, experiment)


def _experiment(content: Mapping[str, Any], cases: list[Case]) -> dict[str, Any] | None:
    """Return the factors and the kind of design; listed cases must be a full factorial."""
    labels = pd.DataFrame([case.labels for case in cases])
    factors = labels.loc[:, labels.nunique() > 1].drop(columns="seed", errors="ignore")
    if factors.empty or factors.isna().any(axis=None):
        return None
    is_full = is_full_factorial(factors)
    is_a_grid = is_full and (len(factors.columns) > 1 or not factors.dtypes.eq("str").all())
    if "design" not in content and not is_a_grid:
        return None
    return {
        "factors": list(factors),
        "response": None if content.get("response") is None else str(content["response"]),
        "is_full_factorial": bool(is_full),
        "is_paired": len({repr(case.parameters.get("seed")) for case in cases}) == 1,
        "terms": terms_for(content.get("design", {})),
    }


def terms_for(design: Mapping[str, Any]) -> dict[str, Any]:
    """Return how `anova` is to treat the factors of a design that are ranges."""
    kind = design.get("kind")
    is_random, is_curved = kind in ("latin_hypercube", "sobol"), kind == "central_composite"
    ranges = [
        name
        for name, given in design.get("factors", {}).items()
        if is_curved or (is_random and isinstance(given, dict) and given.keys() == {"low", "high"})
    ]
    return {"continuous": ranges, "quadratic": is_curved} if ranges else {}


def _notebook_path(name: str, folder: Path) -> Path:
    own = {each.stem: each for each in sorted(shipped("notebooks").glob("*.ipynb"))}
    if name.endswith(".ipynb"):
        return folder / name
    if name not in own:
        raise InputError(
            f"{name!r} is neither a file that ends in .ipynb nor one of mgkit's. "
            f"{suggest(name, own)}"
        )
    return own[name]


def _assigned(
    parameters: Mapping[str, Any], values: Mapping[str, Any], defaults: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the parameters with more values: by name, as ``name.key``, or as a scenario's path."""
    found = dict(parameters)
    for name, value in _by_path(values, defaults).items():
        head, _, rest = name.partition(".")
        if head not in defaults and head in Scenario.model_fields and "changes" in defaults:
            head, rest = "changes", name
        if head not in defaults or (rest and not isinstance(defaults[head], dict)):
            hint = suggest(head, defaults) if defaults else "It has no cell tagged parameters."
            raise InputError(f"the notebook has no parameter {name!r}. {hint}")
        default = defaults[head]
        if isinstance(default, str) and isinstance(value, int | float):
            value = str(value).lower()
        elif isinstance(default, bool) and str(value).lower() in ("true", "false", "yes", "no"):
            value = str(value).lower() in ("true", "yes")
        elif head != "changes" and not isinstance(default, str):
            value = numeric(value)
        if rest or (head == "changes" and isinstance(value, dict)):
            value = found.get(head, default) | ({rest: value} if rest else value)
        found[head] = value
    return found


def _by_path(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Put the changes of each named factor in its place, as `mgkit.doe.run` does."""
    expanded: dict[str, Any] = {}
    for name, value in values.items():
        is_own_name = "." not in name and name not in {*defaults, *Scenario.model_fields}
        own = value if is_own_name and isinstance(value, Mapping) else {name: value}
        if twice := expanded.keys() & own:
            raise InputError(f"two factors set {min(twice)}. Keep one.")
        expanded |= own
    return expanded


def _label(value: Any) -> Any:
    return numeric(value) if isinstance(value, str | int | float) else repr(value)


def _named(labels: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key}={value:.6g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in labels.items()
    )


def _for_each_file(given: Any, folder: Path) -> list[dict[str, str]]:
    """Return a case for each file that a pattern matches, as in ``{site: meters/*.csv}``."""
    if (
        not isinstance(given, dict)
        or len(given) != 1
        or not isinstance(next(iter(given.values())), str)
    ):
        raise InputError(
            f"found {shown(given)}, but it must be a list, or a parameter with a pattern of files."
        )
    ((name, pattern),) = given.items()
    pattern += "/*" * (folder / pattern).is_dir()
    paths = sorted(Path(x) for x in glob.glob(pattern, root_dir=folder))  # noqa: PTH207  (absolute)
    # Excel keeps a file that begins with ~$ beside a workbook that is open.
    files = [x for x in paths if (folder / x).is_file() and not x.name.startswith("~$")]
    if not files:
        raise InputError(f"{pattern!r} matches no file.")
    is_distinct = len({each.stem for each in files}) == len(files)
    return [{"name": x.stem if is_distinct else x.as_posix(), name: x.as_posix()} for x in files]


def _listed(entries: list[Any], common: dict[str, Any], defaults: dict[str, Any]) -> list[Case]:
    cases: dict[str, Case] = {}
    for entry in entries:
        if not isinstance(entry, dict):
            raise InputError(f"found {shown(entry)}, but a case holds parameters and their values.")
        values = {key: value for key, value in entry.items() if key != "name" or key in defaults}
        parameters = _assigned(common, values, defaults)
        flat: dict[str, Any] = {}
        for key, value in values.items():
            flat |= value if key == "changes" and isinstance(value, dict) else {key: value}
        labels = {
            key: parameters[key] if isinstance(defaults.get(key), str) else _label(value)
            for key, value in flat.items()
        }
        name = str(entry.get("name") or _named(labels) or "base")
        if name in cases:
            raise InputError(f"two cases are named {name!r}.")
        cases[name] = Case(name, parameters, labels)
    return list(cases.values())


def design_from(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> pd.DataFrame:
    """Return the design that a ``kind`` and its arguments stand for."""
    options = dict(options)
    make = getattr(doe, one_of("kind", options.pop("kind", "full_factorial"), DESIGNS))
    known = inspect.signature(make).parameters
    for key in options.keys() - known:
        raise InputError(f"{key}: unknown key. {suggest(key, ['kind', *known])}")
    for key, each in known.items():
        if each.default is each.empty and key not in options:
            raise InputError(f"{key}: is needed, but missing.")
    if isinstance(options["factors"], dict):
        options["factors"] = {
            name: _levels(given, defaults.get(name)) for name, given in options["factors"].items()
        }
    return make(**options)


def _designed(
    options: dict[str, Any], common: dict[str, Any], defaults: dict[str, Any]
) -> list[Case]:
    design, cases = design_from(options, defaults), []
    seen: dict[str, int] = {}
    for values, labels in zip(cells_of(design), labels_of(design).to_dict("records"), strict=True):
        name = _named(labels)
        seen[name] = seen.get(name, 0) + 1
        name += f" ({seen[name]})" if seen[name] > 1 else ""
        parameters = _assigned(common, values, defaults)
        if "seed" in defaults and "seed" not in values:  # ANOVA needs independent random streams
            parameters["seed"] = int(key_of(parameters.get("seed", defaults["seed"]), name)) >> 24
        cases.append(Case(name, parameters, labels))
    return cases


def _levels(given: Any, default: Any) -> Any:
    if (
        isinstance(given, dict)
        and given.keys() == {"low", "high"}
        and all(isinstance(numeric(v), int | float) for v in given.values())
    ):
        return numeric(given["low"]), numeric(given["high"])
    if isinstance(default, str) or not isinstance(given, list):
        return given
    return [numeric(each) if isinstance(each, str) else each for each in given]
