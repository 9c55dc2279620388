"""The shipped JSON schema, as an editor's validator reads it."""

import json
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

CONFIG = Path(__file__).parents[2] / "config"
SCHEMA = json.loads((CONFIG / "scenario.schema.json").read_text())


def is_valid(text):
    # Through JSON, whose keys are strings, as they are to an editor.
    return Draft202012Validator(SCHEMA).is_valid(json.loads(json.dumps(yaml.safe_load(text))))


def test_it_admits_every_built_in_scenario():
    Draft202012Validator.check_schema(SCHEMA)
    verdicts = {file.stem: is_valid(file.read_text()) for file in CONFIG.glob("*.yaml")}
    assert verdicts["manipulators"]
    assert all(verdicts.values()), verdicts


@pytest.mark.parametrize(
    ("old", "new", "valid"),
    [
        ("strategy: distributed", "strategy: det", True),
        ('drift: ["1"]', "drift: [1]", True),
        ("seed: 0", "agents: [{cost: 2}]", True),
        ("gain: 20", "gian: 20", False),
        ("gain: 20", "gain: -1", False),
        ("gain: 20", "gain: high", False),
        ("seed: 0", "agents: {1: {price: 2}}", False),
    ],
)
def test_it_judges_an_edit(old, new, valid):
    text = (CONFIG / "toy.yaml").read_text()
    assert old in text
    assert is_valid(text.replace(old, new)) == valid
