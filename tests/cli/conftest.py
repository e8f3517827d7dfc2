import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from opsplit._cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The command line, in a folder that holds the samples."""
    shutil.copytree(Path(__file__).parent / "samples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(*words):
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        verdict = json.loads(out) if "--json" in words else None
        return SimpleNamespace(code=code, out=out, err=err, json=verdict)

    return run


@pytest.fixture
def solve(run):
    """Solve a problem file with this text."""

    def solve(text, *words):
        Path("p.toml").write_text(f"version = 1\n{text}", encoding="utf-8")
        return run("solve", "p.toml", "--out", "r.npz", *words)

    return solve
