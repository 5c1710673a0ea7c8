import pytest

from cellfp.coordinator.runtimes import cgroups, memory, scratch

UNLIMITED = 2**63 - 4096
SLURM_2 = {
    "memory.max": "max",
    "slurm/job/memory.max": 9000,
    "slurm/job/memory.current": 5000,
    "slurm/job/memory.stat": "anon 2000\nactive_file 1000\ninactive_file 2000",
    "slurm/job/step/memory.max": "max",
}
SLURM_1 = {
    "memory.limit_in_bytes": UNLIMITED,
    "slurm/job/memory.limit_in_bytes": 9000,
    "slurm/job/memory.usage_in_bytes": 5000,
    "slurm/job/memory.stat": "inactive_file 0\ntotal_inactive_file 3000",
}


@pytest.mark.parametrize(
    ("own", "kind", "mounted", "files"),
    [
        ("0::/slurm/job/step", "cgroup2", "/", SLURM_2),
        ("5:cpu:/other\n4:memory:/slurm/job/step\n0::/", "cgroup", "/", SLURM_1),
        ("4:memory:/docker/one/slurm/job", "cgroup", "/docker/one", SLURM_1),
        ("0::/", "cgroup2", "/", {"memory.max": 7000}),
    ],
)
def test_the_memory_left_to_the_job_counts(tmp_path, monkeypatch, own, kind, mounted, files):
    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    (tmp_path / "cgroup").write_text(own)
    (tmp_path / "mountinfo").write_text(f"36 32 0:33 {mounted} {tmp_path}/fs rw shared:9 - {kind} cgroup rw")
    for name, content in files.items():
        (tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "fs" / name).write_text(f"{content}\n")
    assert memory.available_bytes() == 7000


def test_only_an_abandoned_scratch_folder_is_swept(tmp_path):
    abandoned, foreign = tmp_path / "cfpabandoned", tmp_path / "cfpnotours"
    foreign.mkdir()
    with scratch.scratch_folder(str(tmp_path)) as in_use:
        abandoned.mkdir()
        (abandoned / scratch.OWNED).touch()
        with scratch.scratch_folder(str(tmp_path)) as second:
            assert set(tmp_path.iterdir()) == {foreign, in_use, second}
    assert list(tmp_path.iterdir()) == [foreign]
