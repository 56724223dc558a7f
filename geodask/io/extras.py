"""Libraries that only some formats need."""

from importlib import import_module
from types import ModuleType

from geodask.errors import InputError


def optional_library(module: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        library = module.partition(".")[0]
        raise InputError(f"{purpose} needs {library}. Install it with: pip install {library}") from None
