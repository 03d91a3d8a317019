"""Print the oldest version of everything that pyproject.toml admits, as pins for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).resolve().parents[2] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = project["optional-dependencies"]
for line in *project["dependencies"], *extras["formats"], *extras["postgres"]:
    print(re.sub(r">=([\d.]+)(,<[\d.]+)?", r"==\1", line))
