"""What is declared, what is pinned, and what an installation holds."""

import ast
import json
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from edyn_core.data.examples import EXAMPLES
from edyn_core.version import __version__
from tests.servers import ROOT, environment, free_port, started
from tests.web.client import Client, simulated_table

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
SOURCE = ("app.py", "assets", "callbacks", "edyn_core", "layouts")


def by_name(lines):
    return {canonicalize_name(requirement.name): requirement for requirement in map(Requirement, lines)}


def declared(*extras):
    optional = PROJECT["optional-dependencies"]
    return by_name(PROJECT["dependencies"] + [line for extra in extras for line in optional[extra]])


def pinned(*files):
    lines = [line for file in files for line in (ROOT / file).read_text().splitlines()]
    return by_name(line for line in lines if line and not line.lstrip().startswith(("#", "-r ")))


@pytest.mark.parametrize(
    ("files", "extras"),
    [
        (["requirements.txt"], ["formats", "postgres"]),
        (["requirements.txt", "tests/requirements.txt"], ["formats", "postgres", "test"]),
        (["requirements.txt", "docs/requirements.txt"], ["docs"]),
    ],
)
def test_the_pins_agree_with_pyproject(files, extras):
    pins = pinned(*files)
    assert {clause.operator for pin in pins.values() for clause in pin.specifier} == {"=="}
    for name, requirement in declared(*extras).items():
        (pin,) = pins[name].specifier
        assert pin.version in requirement.specifier, name


def test_everything_that_the_source_imports_is_declared():
    files = [ROOT / "app.py", *(file for folder in SOURCE[1:] for file in (ROOT / folder).rglob("*.py"))]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    foreign = {module.partition(".")[0] for module in modules} - {*SOURCE, *sys.stdlib_module_names}
    providers = metadata.packages_distributions()
    needed = {canonicalize_name(providers.get(module, [module])[0]) for module in foreign}
    assert needed - set(declared("formats", "postgres")) == set()


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def repository(tmp_path):
    """The working files as a repository of their own, so that what is tested need not be committed."""
    folder = tmp_path / "repository"
    folder.mkdir()
    for name in (*SOURCE, "docs", "pyproject.toml", "README.md", ".gitignore"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        run(*git, *arguments, cwd=folder)
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installation_serves_and_fits_outside_the_checkout(repository, tmp_path, origin):
    venv, elsewhere = tmp_path / "venv", tmp_path / "elsewhere"
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    (packages,) = venv.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))  # borrowed, to need no network
    pip, offline = (venv / "bin/python", "-m", "pip"), ("--no-deps", "--no-build-isolation", "--no-index")
    if origin == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, repository)
    source = next(tmp_path.glob("*.whl")) if origin == "wheel" else f"git+{repository.as_uri()}"
    run(*pip, "install", *offline, "--ignore-installed", source)
    shutil.rmtree(repository)
    installed = {path.name for path in packages.iterdir()}
    assert installed == {"dependencies.pth", "edyn_core", f"edyn-{__version__}.dist-info"}

    elsewhere.mkdir()
    for name in ("app.py", "layouts.py", "callbacks.py"):
        (elsewhere / name).write_text("raise SystemExit('a file of the user was imported')")
    Path(elsewhere, "study.csv").write_bytes(simulated_table())
    edyn = [venv / "bin/edyn"] if origin == "wheel" else [venv / "bin/python", "-m", "edyn_core"]
    options = {"cwd": elsewhere, "env": environment(tmp_path / "store")}

    result = json.loads(run(*edyn, "fit", "study.csv", "--json", **options))
    assert len(result["beta"]) == len(result["t"]) > 10
    run(*edyn, "fit", "study.csv", "--out", "results", **options)
    assert "<style" in (elsewhere / "results/report.html").read_text("utf-8")

    port = free_port()
    with started([*edyn, "serve", f"--port={port}"], port, stdout=subprocess.PIPE, **options) as server:
        assert server.url.encode() in server.process.stdout.readline()
        client = Client(server.url)
        client.check_page()
        for name, example in EXAMPLES.items():
            assert client.download(name).content == example.content()
