"""Writes the docs' table of settings: `python -m tests.docs.settings_tables`."""

import json
import re
from pathlib import Path

from manypeaks_proto.kinds import OnJoin
from manypeaks_proto.settings import SETTINGS

PAGE = Path(__file__).parents[2] / "docs/session-file.md"
TABLE = re.compile(r"(?<=<!-- written by tests/docs/settings_tables.py -->\n)(\|.*\n)+")


def row(setting):
    default = setting.if_absent if setting.default is None else f"`{json.dumps(setting.default)}`"
    changeable = " It can be changed later." * (setting.on_join is OnJoin.REPLACED_IF_GIVEN)
    return f"| `{setting.name}` | {default} | {setting.description}{changeable} |\n"


def up_to_date():
    """The page's text, with its table as the declarations have it. Variables have their own."""
    rows = [row(setting) for name, setting in SETTINGS.items() if name != "variables"]
    table = "".join(["| setting | default | meaning |\n|---|---|---|\n", *rows])
    text, count = TABLE.subn(lambda _: table, PAGE.read_text(encoding="utf-8"))
    assert count == 1, f"{PAGE.name} has no table of settings"
    return text


if __name__ == "__main__":
    PAGE.write_text(up_to_date(), encoding="utf-8")
