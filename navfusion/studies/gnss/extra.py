"""The libraries that only some studies need."""

from importlib import import_module
from types import ModuleType

from navfusion.records.errors import InputError


def optional_library(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        problem = f"this study needs the package {name.partition('.')[0]}"
        raise InputError(problem, "Install it with: pip install 'navfusion[studies]'") from None
