"""Runs the docs. `python -m tests.docs.pages [PAGE...]` rewrites the output that they print.

The `python` and `sh` blocks of a page run in order, in one folder that has a copy of `examples`,
and the Python blocks share a process. A `text` block right after one of them is all that it prints,
on both streams. A comment on the line before a block changes that:

    <!-- file: NAME -->          writes the block to a file
    <!-- not run: REASON -->     for what needs a cluster, never ends, or has a test of its own
    <!-- output of: COMMAND -->  the `text` block is what this command prints
    <!-- varies: REASON -->      of this output only the words are compared, and not the numbers
"""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import textwrap
from dataclasses import dataclass
from pathlib import Path

from tests.docs import printed

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(
    r"^(?: *<!-- (file|not run|output of|varies): (.+?) -->\n)?( *)```(\w*)\n((?s:.*?))^\3```$",
    re.MULTILINE,
)
NEXT_BLOCK = "--- the next block ---\n"


@dataclass
class Step:
    code: str
    output: re.Match[str] | None = None
    """The block that shows what it prints."""


def in_shell(commands):
    return f"__import__('subprocess').run(['bash', '-euc', {commands!r}], check=True)"


def steps(page_text):
    """The page as Python statements."""
    found, end_of_code = [], None
    for block in BLOCK.finditer(page_text):
        marker, argument, _, language, text = block.groups()
        text = textwrap.dedent(text)
        follows_code = end_of_code and not page_text[end_of_code : block.start()].strip()
        end_of_code = None
        if marker == "file":
            found.append(Step(f"__import__('pathlib').Path({argument!r}).write_text({text!r})"))
        elif marker == "output of":
            found.append(Step(in_shell(argument), block))
        elif language == "text" and follows_code:
            found[-1].output = block
        elif language in ("python", "sh") and not marker:
            found.append(Step(text if language == "python" else in_shell(text)))
            end_of_code = block.end()
    return found


def run(page_steps, folder):
    """For each block of output: the block, and what its step printed."""
    ignored = shutil.ignore_patterns("manypeaks-data")
    shutil.copytree(ROOT / "examples", folder / "examples", ignore=ignored)
    (folder / "benchmarks").symlink_to(ROOT / "benchmarks")
    script = "".join(f"{step.code}\nprint(end={NEXT_BLOCK!r})\n" for step in page_steps)
    (folder / "page_script.py").write_text(script)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (folder / "page_output").open("a+") as output:
        process = subprocess.Popen(
            [sys.executable, "-u", "page_script.py"],
            cwd=folder,
            env={**os.environ, "PATH": path, "COLUMNS": "110"},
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
        everything = output.read()
    assert status == 0, everything
    return [
        (step.output, printed.for_the_docs(text, folder))
        for step, text in zip(page_steps, everything.split(NEXT_BLOCK)[:-1], strict=True)
        if step.output
    ]


def rewrite(page):
    text = page.read_text()
    if not any(step.output for step in steps(text)):
        return
    with tempfile.TemporaryDirectory() as folder:
        outputs = run(steps(text), Path(folder))
    for block, new in reversed(outputs):
        if printed.without_chance(textwrap.dedent(block[5])) != printed.without_chance(new):
            text = text[: block.start(5)] + textwrap.indent(new, block[3]) + text[block.end(5) :]
    page.write_text(text)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or PAGES):
        rewrite(page)
