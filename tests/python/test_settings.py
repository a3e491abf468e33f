"""A setting that is declared is everywhere that it should be."""

import inspect
import re

import pytest

import manypeaks
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto import settings
from tests.docs import settings_tables

TABLES = {
    pb.Definition: settings.SESSION,
    pb.Variable: settings.VARIABLE,
    pb.Constraint: settings.CONSTRAINT,
    pb.StopRules: settings.STOP,
}
NOT_OF_A_FUNCTION = {"goals", "near", "variables", "goal", "loss", "curves", "lease", "fingerprint"}


@pytest.mark.parametrize("message", TABLES)
def test_each_field_of_a_definition_is_declared(message):
    declared = {setting.field for setting in TABLES[message].settings.values()}
    assert declared == set(message.DESCRIPTOR.fields_by_name) - {"name"}


@pytest.mark.parametrize(
    ("function", "left_out"),
    [
        (manypeaks.Client.create_session, set()),
        (manypeaks.minimize, NOT_OF_A_FUNCTION),
    ],
)
def test_each_setting_is_a_keyword_and_each_keyword_is_explained(function, left_out):
    keywords = set(inspect.signature(function).parameters) - {"self"}
    assert keywords >= settings.SETTINGS.keys() - left_out
    explained = inspect.getdoc(function).partition("Returns\n")[0]
    assert keywords == set(re.findall(r"(?m)^(\w+)\n    \S", explained))


def test_maximize_takes_what_minimize_does():
    assert inspect.signature(manypeaks.maximize) == inspect.signature(manypeaks.minimize)


def test_fit_takes_what_minimize_does_and_a_loss():
    fit, minimize = (inspect.signature(f).parameters for f in (manypeaks.fit, manypeaks.minimize))
    assert fit.keys() ^ minimize.keys() == {"f", "residuals", "loss"}


def test_the_docs_list_the_settings_as_they_are_declared():
    written = settings_tables.PAGE.read_text(encoding="utf-8")
    assert written == settings_tables.up_to_date(), "run python -m tests.docs.settings_tables"
