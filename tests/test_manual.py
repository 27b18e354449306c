"""The manual's examples run: each page's `sh` blocks, then its `python` ones. `console` blocks need other files."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from shepgrid.cli import main
from tests.support import ROOT, SAMPLES, run

DOCS = ROOT / "docs"
README = ROOT / "README.md"
PAGES = [README, SAMPLES / "README.md", *sorted(DOCS.rglob("*.md"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, *languages):
    return re.findall(rf"^```({'|'.join(languages)})\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)


def prose_of(page):
    """Without the blocks of code, in which a comment looks like a heading."""
    return re.sub(r"^```.*?^```", "", text_of(page), flags=re.MULTILINE | re.DOTALL)


def links_of(page):
    """The file that each link or picture names, and its anchor, which may be empty."""
    targets = (link.partition("#") for link in re.findall(r"]\(([^)]+)\)", prose_of(page)))
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in targets]


def anchors_of(page):
    """As GitHub makes them of the headings: lower case, without punctuation, and with hyphens for spaces."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_program(*arguments):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    result = subprocess.run(arguments, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, f"{arguments[-1]}\n{result.stderr}"


def run_command(line, needs_shell):
    """One that is only words runs in this process, since most of a small run is its imports."""
    if not needs_shell and re.fullmatch(r"shepgrid [-\w ./:=,]+", line):
        run(*line.split()[1:])
    else:
        run_program("bash", "-eo", "pipefail", "-c", line)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh", "python")], ids=name_of)
def test_examples_run(page):
    Path("sample_data").symlink_to(SAMPLES)
    Path("docs").symlink_to(DOCS)
    for _, code in blocks(page, "sh"):
        for line in code.replace("\\\n", "").splitlines():
            run_command(line, needs_shell=page == README)  # what a newcomer types first is run just as it is typed
    if scripts := [code for _, code in blocks(page, "python")]:
        run_program(sys.executable, "-c", "\n".join(f"exec({code!r}, {{}})" for code in scripts))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_a_file_and_a_heading(page):
    links = links_of(page)
    assert [path for path, _ in links if not path.exists()] == []
    assert [(path, anchor) for path, anchor in links if anchor and anchor not in anchors_of(path)] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_flags_exist(page):
    text = text_of(page).replace("\\\n", " ")
    known = {
        flag
        for command in [main, *main.commands.values()]
        for each in command.params
        for flag in each.opts + each.secondary_opts
    }
    ours = re.findall(r"`(--[^`]*)`", text) + re.findall(rf"shepgrid ((?:{'|'.join(main.commands)}) [^`|\n]*)", text)
    assert set(re.findall(r"--[a-z][a-z-]*", " ".join(ours))) <= known | {"--help"}


def test_the_index_lists_every_page():
    index = DOCS / "index.md"
    assert set(DOCS.rglob("*.md")) - {path for path, _ in links_of(index)} == {index}
