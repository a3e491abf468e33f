"""Writes the docs' tables of settings: `python -m tests.docs.settings_tables`."""

import json
import re
from pathlib import Path

from manypeaks_proto.kinds import OnJoin
from manypeaks_proto.settings import SETTINGS

DOCS = Path(__file__).parents[2] / "docs"
# What a page explains elsewhere, or what its users cannot set.
LEFT_OUT = {"python.md": ["variables"], "session-file.md": ["variables", "fingerprint"]}
TABLE = re.compile(r"(?<=<!-- written by tests/docs/settings_tables.py -->\n)(\|.*\n)+")


def row(setting, page):
    default = setting.if_absent if setting.default is None else f"`{json.dumps(setting.default)}`"
    if isinstance(setting.default, bool) and page == "python.md":
        default = f"`{setting.default}`"
    changeable = " It can be changed later." * (setting.on_join is OnJoin.REPLACED_IF_GIVEN)
    return f"| `{setting.name}` | {default} | {setting.description}{changeable} |\n"


def up_to_date(page):
    """The page's text, with its table as the declarations have it."""
    rows = [row(setting, page) for name, setting in SETTINGS.items() if name not in LEFT_OUT[page]]
    table = "".join(["| setting | default | meaning |\n|---|---|---|\n", *rows])
    text, count = TABLE.subn(lambda _: table, (DOCS / page).read_text(encoding="utf-8"))
    assert count == 1, f"{page} has no table of settings"
    return text


if __name__ == "__main__":
    for page in LEFT_OUT:
        (DOCS / page).write_text(up_to_date(page), encoding="utf-8")
