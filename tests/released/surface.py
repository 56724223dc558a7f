"""What the manual shows of the installed geodask, as plain data. Run this file at a release to record it."""

import inspect
import json
import sys
from importlib import import_module
from types import UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import typer.main
from pydantic import BaseModel

import geodask
from geodask.cli.main import app
from geodask.engine.cluster_files import ClusterFile
from geodask.study.model import Study

# Beyond `import geodask`, the manual shows these. None stands for the module's `__all__`.
SHOWN = {
    "geodask": None,
    "geodask.kriging.support": None,
    "geodask.dashboards": None,
    "geodask.dashboards.figures": ["exceedance_curve", "field_map"],
    "geodask.provinces.formulas": ["field_area", "field_density", "field_volume", "oil_density"],
    "geodask.variography.correction": ["apparent_ranges", "true_ranges"],
    "geodask.variography.tolerances": ["choose_tolerances"],
}
# The methods that it shows. Any other member of a class may change.
METHODS = {
    "Surface": ["contours", "gradient", "integral", "load", "save", "section", "trend", "variance"],
    "Variogram": ["covariance_matrix", "with_proportional_effect"],
}
ALIASES = {"geodask.kriging.support": "geodask.support"}


def arguments(function):
    """Each argument's place among the positional ones, its kind and its default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}
    described = {}
    for place, parameter in enumerate(parameters):
        is_positional = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        is_gathering = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        default = "optional" if is_gathering else "required"
        if parameter.default is not parameter.empty:
            default = getattr(parameter.default, "__name__", repr(parameter.default))
        described[parameter.name] = f"{place if is_positional else 'keyword'}: {default}"
    return described


def python_names():
    names = {}
    for module_name, listed in SHOWN.items():
        module = import_module(module_name)
        for name in listed or module.__all__:
            thing, title = getattr(module, name), f"{ALIASES.get(module_name, module_name)}.{name}"
            names[title] = arguments(thing) if callable(thing) else {}
            names |= {f"{title}.{method}": arguments(getattr(thing, method)) for method in METHODS.get(name, ())}
    return names


def commands():
    root = typer.main.get_command(app)
    found = {}
    for name, command in {"": root, **root.commands}.items():
        flags = found[f"geodask {name}".strip()] = {}
        for place, parameter in enumerate(command.params):
            default = "required" if parameter.required else str(parameter.default)
            is_option = parameter.param_type_name == "option"
            for spelling in parameter.opts + parameter.secondary_opts if is_option else [f"argument {place}"]:
                flags[spelling] = default
    return found


def _is_table(annotation):
    kind = get_args(annotation)[0] if get_origin(annotation) is Annotated else annotation
    return inspect.isclass(kind) and issubclass(kind, BaseModel)


def _add_kinds(annotation, path, keys):
    origin, members = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        _add_kinds(members[0], path, keys)
    elif origin in (Union, UnionType):
        for member in members:
            _add_kinds(member, path, keys)
        if sum(map(_is_table, members)) > 1:
            keys[path]["kinds of table"] = "several"
    elif origin in (list, dict):
        keys[path][origin.__name__] = "accepted"
        _add_kinds(members[-1], path, keys)
    elif origin is Literal:
        keys[path] |= {repr(choice): "accepted" for choice in members}
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        keys |= study_keys(annotation, f"{path}.")
    elif annotation in (str, int, float, bool):
        keys[path][annotation.__name__] = "accepted"


def study_keys(section, prefix=""):
    keys = {}
    for name, field in section.model_fields.items():
        default = "a table" if isinstance(field.default, BaseModel) else repr(field.default)
        keys[prefix + name] = {"default": "required" if field.is_required() else default}
        _add_kinds(field.annotation, prefix + name, keys)
    return keys


def surface():
    files = study_keys(Study, "study: ") | study_keys(ClusterFile, "cluster: ")
    return python_names() | commands() | files


if __name__ == "__main__":
    rows = [f"{json.dumps(name)}: {json.dumps(parts)}" for name, parts in surface().items()]
    sys.stdout.write("{\n" + ",\n".join(rows) + "\n}\n")
    print(f"That is the surface of geodask {geodask.__version__}.", file=sys.stderr)
