import json
import tomllib

import pytest
from jsonschema import Draft7Validator

import drawdown
from tests.manual import blocks
from tests.support import ROOT, cli, demo_data

VALIDATOR = Draft7Validator(drawdown.schema())
STUDIES = [
    *ROOT.glob("examples/*.toml"),
    *ROOT.glob("tests/**/*.toml"),
    *ROOT.glob("experiments/*/*.toml"),
]


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: str(path.relative_to(ROOT)))
def test_every_study_of_the_project_fits_the_schema(path):
    VALIDATOR.validate(tomllib.loads(path.read_text("utf-8").replace("CHECKSUM", "0" * 64)))


@pytest.mark.parametrize("page", ["basins", "cookbook", "inputs", "policies", "tutorial"])
def test_so_does_every_table_in_the_manual(page):
    for language, _, code in blocks(page):
        errors = VALIDATOR.iter_errors(tomllib.loads(code)) if language == "toml" else ()
        assert [each.message for each in errors if each.validator != "required"] == []


@pytest.mark.parametrize(
    "slip",
    [
        {"firm": {"demnd": 1}},
        {"firm": {"pattern": [0.5, 0.5]}},
        {"evaluation": {"confidence": 90}},
        {"policies": [{"name": "a", "kind": "stocastic"}]},
        {"policies": [{"name": "a", "contract": 5}]},
        {"policies": [{"name": "a", "kind": "constant", "contract": -1}]},
    ],
)
def test_the_schema_refuses_a_slip(slip):
    assert VALIDATOR.is_valid(demo_data()) and not VALIDATOR.is_valid(demo_data(**slip))


def test_init_links_the_schema(tmp_path):
    text = drawdown.init(tmp_path).read_text("utf-8")
    linked = json.loads((tmp_path / text.split()[1]).read_text("utf-8"))
    Draft7Validator.check_schema(linked)
    assert text.startswith("#:schema ") and linked == json.loads(cli("schema").stdout)
    assert (
        "combined storage"
        in linked["definitions"]["Operation"]["properties"]["reserve"]["description"].lower()
    )
    VALIDATOR.validate(tomllib.loads(text))
