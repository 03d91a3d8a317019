"""The variables, what the host has, and the limits that follow."""

import os
import re

import numpy as np
import pytest

import edyn_core as edyn
from edyn_core.base import cache, capacity, host
from edyn_core.base.capacity import Capacity
from edyn_core.base.environment import MEGABYTE, Environment, environment
from edyn_core.data.tables import limits
from edyn_core.errors import DataError
from edyn_core.web.workers import fitting_workers
from tests.servers import ROOT

VARIABLES = [f"EDYN_{name.upper()}" for name in Environment.model_fields]
NUMBERS = [name for name in VARIABLES if name.endswith(("_MB", "_ROWS", "_DAYS"))]


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        *((name, value) for name in NUMBERS for value in ("512MB", "-1", "nan")),
        ("EDYN_MAX_ROWS", "1.5"),
        ("EDYN_MAX_UPLOAD_MB", "inf"),
        ("EDYN_EXPIRE_DAYS", "0"),
        ("EDYN_EPHEMERAL", "perhaps"),
        ("EDYN_URL_PREFIX", "/a b"),
        ("EDYN_FRAME_ORIGINS", "*"),
        ("EDYN_FRAME_ORIGINS", "https://a.org/page"),
        ("EDYN_FRAME_ORIGINS", "https://a.org;script-src"),
    ],
)
def test_a_wrong_variable_is_blamed_and_not_the_file(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(DataError, match=f"^{variable} must be .*, not '{re.escape(value)}'.$"):
        edyn.read(ROOT / "edyn_core/data/examples/simulated_known.csv")


def test_every_wrong_variable_is_named_and_no_password_is_shown(monkeypatch):
    monkeypatch.setenv("EDYN_QUOTA_MB", "lots")
    monkeypatch.setenv("EDYN_DATABASE_URL", "mysql://edyn:hush@host/edyn")
    with pytest.raises(DataError, match=r"EDYN_QUOTA_MB.*EDYN_DATABASE_URL") as refusal:
        environment()
    assert "hush" not in str(refusal.value)


def test_an_empty_variable_is_unset(monkeypatch):
    for name in VARIABLES:
        monkeypatch.setenv(name, "")
    assert environment() == Environment()


def test_the_manual_names_every_variable_and_no_other():
    assert set(re.findall(r"EDYN_[A-Z_]+", (ROOT / "docs/deployment.md").read_text("utf-8"))) == set(
        VARIABLES
    )


def write_control_groups(root, groups, files):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    for name, text in texts.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")


@pytest.mark.parametrize(
    ("groups", "files", "megabytes"),
    [
        ("0::/", {"memory.max": 512}, 512),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 300, "c/memory.max": 100}, 300),
        ("3:cpu:/\n2:memory:/docker/1f", {"memory/memory.limit_in_bytes": 256}, 256),
        ("0::/", {"memory.max": "max"}, None),
        ("2:memory:/", {"memory/memory.limit_in_bytes": 2**43}, None),
    ],
)
def test_the_memory_is_the_containers_limit_or_else_the_machines(tmp_path, groups, files, megabytes):
    write_control_groups(
        tmp_path, groups, {name: n if n == "max" else n * MEGABYTE for name, n in files.items()}
    )
    machine = host.memory_bytes(tmp_path / "no groups")
    assert host.memory_bytes(tmp_path) == (megabytes * MEGABYTE if megabytes else machine)


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "50000 100000"}, 1),
        (
            "3:cpu,cpuacct:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": 350000, "cpu,cpuacct/cpu.cfs_period_us": 100000},
            3,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 16),
    ],
)
def test_the_cores_are_the_containers_quota_or_else_the_machines(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    write_control_groups(tmp_path, groups, files)
    assert host.cores(tmp_path) == cores


def test_a_containers_own_layer_is_ephemeral_and_a_volume_is_not(tmp_path):
    (mounts := tmp_path / "mounts").write_text(
        "overlay / overlay rw 0 0\n/dev/sdb /my\\040data ext4 rw 0 0\n"
    )
    paths = [tmp_path / "/data/store", tmp_path / "/my data/store"]
    assert [host.is_ephemeral(path, mounts) for path in paths] == [True, False]
    assert not host.is_ephemeral(paths[0], tmp_path / "another system")


def test_more_memory_never_lowers_a_limit(monkeypatch):
    monkeypatch.setattr(host, "cores", lambda: 64)
    sizes = [megabytes * MEGABYTE for megabytes in range(128, 20_000, 64)]
    shares = [Capacity(size, Capacity(size).default_workers()) for size in sizes]
    for name in "workers", "rows", "file_bytes", "cache_bytes":
        values = [getattr(share, name) for share in shares]
        assert values == sorted(values) and values[0] < values[-1], name
    assert (shares[-1].rows, shares[-1].file_bytes) == (3_000_000, 100 * MEGABYTE)


def test_the_manual_gives_the_true_limits():
    manual = (ROOT / "docs/deployment.md").read_text("utf-8")
    assert f"at least {capacity.LEAST_MEMORY / MEGABYTE:.0f} MB" in manual
    for megabytes in 512, 1024, 2048, 4096:
        one = Capacity(megabytes * MEGABYTE)
        sizes = f"{one.file_bytes / MEGABYTE:.0f} MB | {one.cache_bytes / MEGABYTE:.0f} MB"
        assert f"| {megabytes:,} MB | {one.rows:,} | {one.subjects:,} | {sizes} |" in manual


def test_memory_limits_the_tables_of_a_server_only_and_a_variable_overrides_it(monkeypatch):
    checks = [(limits.check_shape, 300_000), (limits.check_size, 2 * 10**7), (limits.check_subjects, 80_000)]
    monkeypatch.setenv("EDYN_MEMORY_MB", "512")
    monkeypatch.setattr(capacity, "_workers", None)
    for check, size in checks:
        check(size)

    capacity.serve_as_one_of(1)
    for check, size in checks:
        with pytest.raises(DataError, match=r"this one has 512 MB \(EDYN_MEMORY_MB\)"):
            check(size)

    monkeypatch.setenv("EDYN_MAX_ROWS", "300000")
    monkeypatch.setenv("EDYN_MAX_UPLOAD_MB", "20")
    for check, size in checks:
        check(size)


def test_a_small_server_takes_200_000_rows():
    assert Capacity(512 * MEGABYTE).rows >= 200_000


@pytest.mark.parametrize(("megabytes", "kept"), [(512, False), (1024, True)])
def test_a_parser_is_limited_and_only_on_a_small_host_displaces_the_cache(monkeypatch, megabytes, kept):
    monkeypatch.setenv("EDYN_MEMORY_MB", str(megabytes))
    monkeypatch.setattr(capacity, "_workers", 1)
    monkeypatch.setattr(cache, "_CACHE", cache._Cache())
    stage = cache.cached(lambda: np.zeros(30 * MEGABYTE, dtype=np.uint8))
    first = stage()
    assert limits.parser_memory(10**10) < megabytes * MEGABYTE / 2
    assert (stage() is first) == kept


@pytest.mark.parametrize(
    ("variables", "workers", "warning"),
    [
        ({"EDYN_MEMORY_MB": "1024", "EDYN_PORT": "80", "EDYN_SERVICE_HOST": "a"}, 2, ""),
        ({"EDYN_MEMORY_MB": "512"}, 1, "only 1 of the 2 workers"),
        ({"EDYN_MEMORY_MB": "256"}, 1, "and has 256 MB"),
        ({"EDYN_MEMORY_MB": "1024", "EDYN_PASWORD": "hush"}, 2, "Did you mean EDYN_PASSWORD?"),
    ],
)
def test_whoever_starts_a_server_is_warned(monkeypatch, variables, workers, warning):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    started, warnings = fitting_workers(2)
    assert started == workers
    assert warning in " ".join(warnings) and bool(warning) == bool(warnings)
