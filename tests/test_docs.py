"""The manual against the product."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import pytest

import edyn_core as edyn
from edyn_core.cli import main
from edyn_core.figures.catalogue import PARTS
from edyn_core.study.settings import SECTION_OF
from layouts import explanations
from tests import manual
from tests.manual import ROOT
from tests.simulated import study

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
REFERENCE = (ROOT / "docs/reference.md").read_text("utf-8")
EXAMPLES = [
    pytest.param(code, id=page.name)
    for page in PAGES
    if page.stem not in manual.FILES
    for code in manual.blocks(page.read_text("utf-8"), "python")
]
NUMBER = r"(?<![\w.])-?\d+(?:\.\d+)?"
FUNCTIONS = [one for name in edyn.__all__ if inspect.isfunction(one := getattr(edyn, name))]


@pytest.mark.parametrize("code", EXAMPLES)
def test_a_python_example_prints_what_its_comments_say(code, capsys):
    exec(code, {})
    said = re.findall(r"^print\(.*\)  # (.*)", code, re.MULTILINE)
    assert said and capsys.readouterr().out.splitlines() == said


def test_the_reference_gives_the_true_signatures():
    calls = dict(re.findall(r"^\| `([\w.]+)\((.*?)\)`", REFERENCE, re.MULTILINE))
    owners = {"fit.predict": edyn.Fit}
    assert {function.__name__ for function in FUNCTIONS} <= calls.keys()
    for name, text in calls.items():
        function = getattr(owners.get(name, edyn), name.split(".")[-1])
        true = [
            one.name if one.default is one.empty else f"{one.name}={one.default!r}".replace("'", '"')
            for one in inspect.signature(function).parameters.values()
            if one.name != "self"
        ]
        listed = [part for part in text.split(", ") if part]
        assert listed == true or (listed[-1] == "**settings" and listed[:-1] == true[: len(listed) - 1]), name


@pytest.mark.slow
@pytest.mark.parametrize("example", manual.FILES)
def test_a_worked_example_prints_what_it_shows_and_its_paragraph_quotes_that(example, public):
    text = manual.text_of(example)
    printed, shown = "".join(manual.run(example, public)[1]), "".join(manual.blocks(text, "text"))
    assert re.sub(NUMBER, "#", printed).split() == re.sub(NUMBER, "#", shown).split()
    for true, said in zip(re.findall(NUMBER, printed), re.findall(NUMBER, shown), strict=True):
        last_digit = 10.0 ** -len(said.partition(".")[2])  # another machine may round the other way
        assert float(true) == pytest.approx(float(said), abs=1.01 * last_digit)
    quoted = set(re.findall(NUMBER, " ".join(re.findall(r"^> (.*)", text, re.MULTILINE))))
    assert len(quoted) > 8 and quoted <= set(re.findall(NUMBER, shown))


@pytest.mark.slow
def test_the_examples_in_docstrings_run():
    """In one session and in the order of the page, since most go on from those before them."""
    names = re.findall(r"::: edyn_core\.(\w+)", (ROOT / "docs/python.md").read_text("utf-8"))
    ordered = [getattr(edyn, name) for name in names]
    session = doctest.DocTestParser().get_doctest("\n\n".join(map(inspect.getdoc, ordered)), {}, "", "", 0)
    result = doctest.DocTestRunner().run(session)
    assert result.attempted > 2 * len(FUNCTIONS) and result.failed == 0


def test_all_that_is_public_is_documented():
    for function in FUNCTIONS:
        sections = re.findall(r"^(\w+)\n-+$", inspect.getdoc(function), re.MULTILINE)
        assert sections == ["Parameters", "Returns", "Raises", "References", "Examples"], function
    names = set(edyn.__all__) - {"__version__"}
    assert set(re.findall(r"::: edyn_core\.(\w+)", (ROOT / "docs/python.md").read_text("utf-8"))) == names
    for name in names:  # a dataclass with none gets its signature for a docstring
        assert not getattr(edyn, name).__doc__.startswith(f"{name}("), name


def test_help_leads_with_the_few_settings_that_matter():
    assert list(inspect.signature(edyn.analyse).parameters)[:4] == ["source", "id", "time", "value"]
    groups = dict(re.findall(r"^\*\*(\w+)\n(.*?)(?=^\S)", edyn.analyse.__doc__, re.MULTILINE | re.DOTALL))
    assert "- drivers:" in groups["questions"] and "- pin:" in groups["figures"]


def test_the_readme_quotes_the_worked_example():
    quoted = " ".join(re.findall(r"^> (.*)", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE))
    assert quoted and quoted in " ".join(manual.text_of("countries").split())


def test_the_citation_is_of_this_version():
    assert f"\nversion: {edyn.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.slow
def test_every_plot_is_explained():
    analysis = edyn.analyse(study(40, points=16), drivers=["arm"], order=2, pin=0.5, group="arm")
    topics = {name.split("-")[0] for part in PARTS for name in analysis.figures(part)}
    assert topics == set(re.findall(r'<a id="(\w+)"', explanations.document()))


@pytest.mark.slow
def test_the_command_line_example_runs(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("auction.csv").symlink_to(public("ebay_auctions.csv"))
    assert main(shlex.split(re.search(r"edyn (fit auction.csv.*)", REFERENCE)[1])) == 0
    assert "beta_upper" in Path("results/curves.csv").read_text()


def test_the_reference_names_every_setting_and_no_other():
    tables = REFERENCE.split("## Settings")[1].split("## Editions")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", tables, re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", first_cells)) == sorted(SECTION_OF)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
