"""Write edyn_core/keywords.py from the settings' declarations: ``python -m tests.platform.keywords``."""

import types
import typing
from pathlib import Path

from edyn_core.study.settings import SECTIONS, declaration

PATH = Path(__file__).resolve().parents[2] / "edyn_core/keywords.py"
HEAD = '''"""The settings as keyword arguments, for editors. Written by tests/platform/keywords.py."""

from collections.abc import Iterable, Mapping
from typing import Literal, TypedDict
'''
CLASSES = {
    "ReadingKeywords": "reading",
    "ModelKeywords": "model",
    "StudyKeywords": "study",
}
EXPLICIT = ("method", "window", "k")  # in the signatures themselves
WIDER = {"where": "Mapping[str, object] | Iterable[tuple[str, str]] | None", "exclude": "object"}


def spelt(annotation):
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return " | ".join(map(spelt, arguments))
    if origin is typing.Literal:
        return f"Literal[{', '.join(map(repr, arguments))}]".replace("'", '"')
    if origin is typing.Annotated:
        return spelt(arguments[0])
    if origin is tuple:
        return f"Iterable[{spelt(arguments[0])}]"
    return "None" if annotation is type(None) else annotation.__name__


def text():
    parts = [HEAD]
    for title, section in CLASSES.items():
        names = [name for name in SECTIONS[section].model_fields if name not in EXPLICIT]
        fields = [f"    {name}: {WIDER.get(name) or spelt(declaration(name).annotation)}\n" for name in names]
        parts.append(f"class {title}(TypedDict, total=False):\n{''.join(fields)}")
    return "\n\n".join([*parts, f"class Keywords({', '.join(CLASSES)}):\n    pass\n"])


if __name__ == "__main__":
    PATH.write_text(text(), "utf-8")
