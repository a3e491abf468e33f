"""The docs run, print what they show, and link to what exists. `pages.py` has the markers."""

import re
import textwrap
import tomllib

import pytest

from tests.docs import printed
from tests.docs.pages import BLOCK, PAGES, ROOT, run, steps
from tests.support import need, need_module

# What a block that has these words needs, beyond what `make test` installs.
TOOLS = {"examples/filter": "ngspice", "gfortran": "gfortran", "curl ": "curl", "jq ": "jq"}
TOOLS |= {"openssl ": "openssl", "examples/yagi": "nec2c", "octave ": "octave"}
MODULES = {"distributed": "distributed", "-m benchmarks": "ioh"}
MODULES |= {"import optuna": "optuna", "libensemble": "libensemble"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@each_page
def test_the_blocks_are_well_formed(page):
    for _, _, _, language, text in BLOCK.findall(page.read_text()):
        text = textwrap.dedent(text)
        assert language, f"a block does not name its language:\n{text}"
        assert language not in ("bash", "shell", "console", "py"), "use sh or python, which run"
        if language == "toml":
            tomllib.loads(text)
        if language == "python":
            compile(text, page.name, "exec")


@each_page
def test_the_blocks_run_and_print_what_is_shown(page, tmp_path):
    page_steps = steps(page.read_text())
    script = "\n".join(step.code for step in page_steps)
    for words, tool in TOOLS.items():
        if words in script:
            need(tool)
    for words, module in MODULES.items():
        if words in script:
            need_module(module)
    for block, output in run(page_steps, tmp_path):
        assert printed.agree(textwrap.dedent(block[5]), output, words_only=block[1] == "varies"), (
            f"The page shows:\n{block[5]}But this was printed:\n{output}"
            f"If that is right, run: python -m tests.docs.pages {page.relative_to(ROOT)}"
        )


SHOWN = """\
#          value        bend   state       trial
────────────────────────────────────────────────
1   3.240495e-11    86.41668   converged      42
2   9.732404e-09   -86.41666   converged      26
Their files are kept, as in manypeaks-data/trials/arm/000042
100 trials done, 0 failed.
"""
ON_ANOTHER_CPU = """\
#        value       bend   state       trial
─────────────────────────────────────────────
1   1.2345e-12   -86.4167   converged      31
2        2e-07   86.41671   converged     104
Their files are kept, as in manypeaks-data/trials/arm/000031
100 trials done, 0 failed.
"""


def test_output_may_differ_as_it_does_between_machines():
    assert printed.agree(SHOWN, ON_ANOTHER_CPU)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("-86.4167", "86.4167"),
        ("86.41671", "88.41671"),
        ("2e-07", "0.002"),
        ("converged     104", "provisional   104"),
        ("2        2e-07   86.41671   converged     104\n", ""),
        ("100 trials", "101 trials"),
        ("are kept", "are gone"),
        ("0 failed.\n", "0 failed.\nA warning.\n"),
    ],
)
def test_output_may_not_differ_otherwise(right, wrong):
    assert not printed.agree(SHOWN, ON_ANOTHER_CPU.replace(right, wrong))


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
