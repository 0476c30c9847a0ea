"""Commands keep their inputs, refuse early, and leave no data behind."""

import errno
import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import mgkit as mg
from mgkit.base.scratch import scratch_folder
from mgkit.batch import reports
from mgkit.cli import main

from helpers import ar_trace
from servers import server


def refused(capsys, *arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    return capsys.readouterr().err.splitlines()[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("design.yaml", "recommend design.yaml --out ."),
        ("runs.csv", "assess site.yaml --out link"),  # a file that the scenario names
    ],
)
def test_no_command_replaces_its_input(capsys, name, command):
    ar_trace().rename("kW").to_csv("runs.csv")
    site = mg.Scenario(loads=[{"name": "a", "profile": "runs.csv"}], utility=True)
    site.save("design.yaml"), site.save("site.yaml")
    Path("link").symlink_to(".")
    before = Path(name).read_bytes()
    assert f"{name}: is an input" in refused(capsys, *command.split())
    assert Path(name).read_bytes() == before and not Path("report.html").exists()


def test_a_batch_does_not_replace_its_input(capsys):
    ar_trace().rename("kW").to_csv("results.csv")
    Path("study.yaml").write_text("notebook: 09_recommend\ncases: [{site: results.csv}]")
    assert "results.csv: is an input" in refused(capsys, "batch", "study.yaml", "--out", ".")


def test_a_full_disk_is_one_line(capsys, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(reports, "scratch_folder", full)
    assert refused(capsys, "assess", "island_base") == "Error: No space left on device."


def test_a_server_clears_what_a_killed_one_left_but_not_what_is_in_use(tmp_path, monkeypatch):
    (temp := tmp_path / "temp").mkdir()
    monkeypatch.setenv("TMPDIR", str(temp))
    monkeypatch.setattr(tempfile, "tempdir", str(temp))
    killed = (
        "import os\nfrom mgkit.base.scratch import scratch_folder\n"
        "with scratch_folder() as folder:\n (folder / 'meter.csv').touch()\n os._exit(1)"
    )
    subprocess.run([sys.executable, "-c", killed], check=False)
    (temp / "mgkit-notes").mkdir()
    assert len(list(temp.rglob("meter.csv"))) == 1
    with scratch_folder() as in_use, server(tmp_path):
        assert not list(temp.rglob("meter.csv"))
        assert in_use.is_dir() and (temp / "mgkit-notes").is_dir()


def test_the_app_says_when_its_port_is_busy(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Cannot serve on 127.0.0.1, port {port}" in refused(capsys, "app", f"--port={port}")
