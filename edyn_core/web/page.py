"""Find the page's modules, whose generic names the wheel keeps out of site-packages."""

import importlib
import sys
from pathlib import Path
from types import ModuleType

_PACKAGE = Path(__file__).resolve().parents[1]
_IN_WHEEL = _PACKAGE / "_page"


def page_module(name: str) -> ModuleType:
    """Import `app`, or a module of `layouts` or `callbacks`, whatever the current folder holds."""
    folder = str(_IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent)
    if sys.path[:1] != [folder]:
        sys.path.insert(0, folder)
    return importlib.import_module(name)
