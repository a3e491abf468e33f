"""Runs the docs.

The `python` and `sh` blocks of a page run in order, in one folder that has a copy of `examples`,
and the Python blocks share a process. A comment on the line before a block changes that:

    <!-- file: NAME -->          writes the block to a file
    <!-- not run: REASON -->     for what needs a cluster, never ends, or has a test of its own
"""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest

from tests.support import need, need_module

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(
    r"^(?: *<!-- (file|not run): (.+?) -->\n)?( *)```(\w*)\n((?s:.*?))^\3```$", re.MULTILINE
)
# What a block that has these words needs, beyond what `make test` installs.
TOOLS = {"examples/filter": "ngspice", "gfortran": "gfortran", "curl ": "curl", "jq ": "jq"}
TOOLS |= {"openssl ": "openssl", "octave ": "octave"}
MODULES = {"distributed": "distributed", "-m benchmarks": "ioh"}
MODULES |= {"import optuna": "optuna", "libensemble": "libensemble"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def steps(page):
    """The page as Python statements."""
    for marker, name, _, language, text in BLOCK.findall(page.read_text()):
        text = textwrap.dedent(text)
        assert language, f"a block does not name its language:\n{text}"
        assert language not in ("bash", "shell", "console", "py"), "use sh or python, which run"
        if language == "toml":
            tomllib.loads(text)
        if language == "python":
            compile(text, page.name, "exec")
        if marker == "file":
            yield f"__import__('pathlib').Path({name!r}).write_text({text!r})"
        elif language == "python" and not marker:
            yield text
        elif language == "sh" and not marker:
            yield f"__import__('subprocess').run(['bash', '-euc', {text!r}], check=True)"


@each_page
def test_the_blocks_run(page, tmp_path):
    script = "\n".join(steps(page))
    for words, tool in TOOLS.items():
        if words in script:
            need(tool)
    for words, module in MODULES.items():
        if words in script:
            need_module(module)
    ignored = shutil.ignore_patterns("manypeaks-data")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=ignored)
    (tmp_path / "benchmarks").symlink_to(ROOT / "benchmarks")
    (tmp_path / "page_script.py").write_text(script)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (tmp_path / "page_output").open("w+") as output:
        process = subprocess.Popen(
            [sys.executable, "page_script.py"],
            cwd=tmp_path,
            env={**os.environ, "PATH": path},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            status = process.wait(280)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # a server that the page left running
        output.seek(0)
        assert status == 0, output.read()


def anchors(page):
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text())):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_names_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []
