"""The parsers that are our own, on seeded mutations of valid files. Each gives a table or a message.

The variable FUZZ_TRIALS asks for more than the quick number of mutations of each file.
"""

import io
import os
import zipfile

import numpy as np
import pytest

import edyn_core as edyn
from edyn_core.data.formats import r_tables
from edyn_core.data.formats.files import load
from edyn_core.data.observe import observe, resolve
from edyn_core.data.reading import Reading
from tests.cases import CASES, unpacked

TRIALS = int(os.environ.get("FUZZ_TRIALS", 10))
TEXT_FILES = [
    "prism_two_headers.csv",
    "qualtrics_diary.csv",
    "plate_blocks_gen5.csv",
    "plate_grid_for_each_time.csv",
    "noisy_sensors_no_header.txt",
    "wide_year_then_month.csv",
    "flagged_numbers.tsv",
    "bids_pst.csv",
]
TOKENS = [
    b'"',
    b"\n",
    b"\r",
    b",",
    b";",
    b"\t",
    b"\0",
    b"\xff",
    b"[",
    b"{}",
    b"null",
    b"-1",
    b"1e999",
    b"9" * 30,
]


def mutated(content, rng):
    """Cut, repeat, delete or overwrite a few stretches. Headers matter most, so early places are likelier."""
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        start = int(len(content) * rng.random() ** 2)
        end = start + rng.choice([1, 4, 60])
        match rng.integers(5):
            case 0:
                del content[len(content) - start // 2 :]
            case 1:
                content[start:end] *= 3
            case 2:
                del content[start:end]
            case 3:
                content[start : start + 1] = rng.bytes(1)
            case 4:
                content[start : start + 1] = TOKENS[rng.integers(len(TOKENS))]
    return bytes(content)


def outcome(content):
    """Any other exception than a DataError fails the test."""
    try:
        table = load(content, "file")
        data = observe(table, resolve(table, Reading()))
    except edyn.DataError:
        return "refused"
    assert np.isfinite(data.time).all() and np.isfinite(data.value).all()
    return "read"


@pytest.mark.parametrize("file", TEXT_FILES)
def test_text(file):
    whole, rng = (CASES / file).read_bytes(), np.random.default_rng(0)
    assert "read" in [outcome(mutated(whole, rng)) for _ in range(TRIALS)]


@pytest.mark.parametrize("file", ["records.json", "bids_wrapped_json.json"])
def test_json(file):
    whole, rng = (CASES / file).read_bytes(), np.random.default_rng(0)
    assert "refused" in [outcome(mutated(whole, rng)) for _ in range(TRIALS)]


def test_files_that_are_stacked():
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(TRIALS):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for subject in range(6):
                rows = "".join(f"{t},{subject + t / 2 + rng.normal() / 9:.2f}\n" for t in range(9))
                member = f"time,value\n{rows}".encode()
                archive.writestr(f"s{subject}.csv", mutated(member, rng) if subject % 3 == 0 else member)
        outcomes.append(outcome(packed.getvalue()))
    assert "read" in outcomes


@pytest.mark.parametrize("file", ["r_kinds.RData", "r_kinds_text.RData", "declared_missing.rds"])
def test_r(file):
    """The worker calls any failure of this parser damage. It must not hang, nor make rows up."""
    whole, rng, outcomes = unpacked(CASES / file), np.random.default_rng(0), set()
    for _ in range(10 * TRIALS):
        content = bytearray(whole)
        content[rng.integers(len(content))] = rng.integers(256)
        try:
            *_, frame, _ = r_tables.read(bytes(content), None)
        except Exception:
            outcomes.add("refused")
        else:
            assert len(frame) <= 180
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
