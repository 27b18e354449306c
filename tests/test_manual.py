"""The manual's examples run: each page's `sh` and `python` blocks, in order. `console` blocks need other files."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from shepgrid.cli import main
from tests.support import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    return re.findall(rf"^```({'|'.join(languages)})\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.name)
def test_examples_run(page):
    Path("sample_data").symlink_to(SAMPLES)
    Path("docs").symlink_to(ROOT / "docs")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in blocks(page, "sh", "python"):
        runner = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
        result = subprocess.run([*runner, "-c", code], env=environment, capture_output=True, text=True)
        assert result.returncode == 0, f"{code}\n{result.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_flags_exist(page):
    text = page.read_text()
    assert [link for link in re.findall(r"]\(([^)#]+)", text) if not (page.parent / link).exists()] == []
    known = {
        flag
        for command in [main, *main.commands.values()]
        for each in command.params
        for flag in each.opts + each.secondary_opts
    }
    ours = re.findall(r"`(--[^`]*)`", text) + re.findall(
        r"shepgrid ((?:interpolate|sample|validate|info|plot) [^`|\n]*)", text
    )
    assert set(re.findall(r"--[a-z][a-z-]*", " ".join(ours))) <= known | {"--help"}
