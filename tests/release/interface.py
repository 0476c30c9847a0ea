"""The public interface as lines of text. To record additions: python tests/release/interface.py"""

import dataclasses
import importlib
import inspect
import pkgutil
import typing
from pathlib import Path

import typer

import mgkit as mg
from mgkit.api import bodies
from mgkit.api.routes import app_for
from mgkit.cli import app
from mgkit.scenario.fields import fields_of
from mgkit.scenario.part import Part

RECORD = Path(__file__).with_name("interface.txt")
INTERNAL = ("Process", "Weather", "Data", "Bills")  # reached through attributes, but not promised


def _call(name, function):
    """One line for each parameter, so that a new option changes no line of the record."""
    yield f"{name}()"
    for i, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self" and not each.name.startswith("_"):
            place = f"{i}:" * (each.kind == each.POSITIONAL_OR_KEYWORD)
            yield f"{name}({place}{each.replace(annotation=each.empty)})"


def _own(annotation):
    """Yield mgkit's classes within a type."""
    is_own = inspect.isclass(annotation) and annotation.__module__.startswith("mgkit")
    if is_own and annotation.__name__ not in INTERNAL:
        yield annotation
    for each in typing.get_args(annotation):
        yield from _own(each)


def _returned(function):
    return _own(inspect.signature(function).return_annotation)


def _members(cls, classes):
    name = cls.__name__
    if issubclass(cls, Part):
        for each in fields_of(cls):
            is_plain = isinstance(each.default, int | float | str)
            yield f"{name}.{each.name}" + (f" = {each.default!r}" if is_plain else "")
            yield from (f"{name}.{each.name} may be {choice}" for choice in each.choices)
            classes += _own(cls.model_fields[each.name].annotation)
    own = [each for each in cls.__mro__ if each.__module__.startswith("mgkit")]
    if dataclasses.is_dataclass(cls):
        for each in dataclasses.fields(cls):
            if not each.name.startswith("_"):
                yield f"{name}.{each.name}"
                classes += _own(each.type)
    for key in {key for each in own for key in vars(each) if not key.startswith(("_", "model_"))}:
        if inspect.isroutine(member := getattr(cls, key, None)) and callable(member):
            yield from _call(f"{name}.{key}", member)
            classes += _returned(member)
        elif inspect.isdatadescriptor(member) or hasattr(member, "func"):
            yield f"{name}.{key}"


def _routes():
    paths = app_for(None, None).openapi()["paths"]
    yield from (f"route {method.upper()} {path}" for path in paths for method in paths[path])
    for name in ("Simulation", "Experiment", "Recommendation", "Simulated", "Status"):
        for key, each in getattr(bodies, name).model_fields.items():
            default = "" if each.is_required() else f" = {each.default!r}"
            yield f"body {name}.{each.alias or key}{default}"


def lines():
    found, classes = set(), []
    packages = [f"mgkit.{each.name}" for each in pkgutil.iter_modules(mg.__path__) if each.ispkg]
    for module in map(importlib.import_module, ["mgkit", *packages]):
        for key in getattr(module, "__all__", ()):
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            found.add(name)
            if inspect.isfunction(value):
                found.update(_call(name, value))
                classes += _returned(value)
            elif inspect.isclass(value):
                classes.append(value)
                if "panels" in name:
                    found.update(_call(name, value.__init__))
    seen = set()
    while classes:
        if (cls := classes.pop()) not in seen:
            seen.add(cls)
            found.update(_members(cls, classes))
    for name, command in typer.main.get_command(app).commands.items():
        found.update(f"command {name} {option}" for each in command.params for option in each.opts)
    found.update(_routes())
    result = mg.simulate(mg.Scenario.load("campus"), runs=1)
    tables = {"runs": result.runs, "loads": result.loads, "timeline": result.timeline()}
    found.update(f"column {name} {column}" for name in tables for column in tables[name])
    found.update(f"catalog {kind} {name}" for kind, name in mg.catalog()[["kind", "name"]].values)
    return found


if __name__ == "__main__":
    promised = set(RECORD.read_text(encoding="utf-8").splitlines()) if RECORD.exists() else set()
    RECORD.write_text("\n".join(sorted(promised | lines())) + "\n", encoding="utf-8")
