"""A JSON Schema of the study file, from the classes that read it, for editors."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from experiments.study.spec import Spec
from policies.base import PolicySettings
from scenarios.monthly import TAGS

FILE = "study.schema.json"
LINK = f"#:schema ./{FILE}\n"
"""As a study's first line, this is how TOML editors find it."""


class _ForToml(GenerateJsonSchema):
    """TOML has no null, so a key that may be None is simply optional."""

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> dict[str, Any]:
        found = super().default_schema(schema)
        return {key: value for key, value in found.items() if (key, value) != ("default", None)}

    def tagged_union_schema(self, schema: Any) -> dict[str, Any]:
        """The forms of a monthly value overlap, as one number does, so any of them will do."""
        found = super().tagged_union_schema(schema)
        if set(schema["choices"]) <= set(TAGS):
            found["anyOf"] = found.pop("oneOf")
        return found

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema() -> dict[str, Any]:
    """In draft 7, which editors know best. What ties one key to another is left to `check`."""
    options: dict[str, Any] = {
        "ref_template": "#/definitions/{model}",
        "schema_generator": _ForToml,
    }
    whole = Spec.model_json_schema(**options)
    whole["definitions"] = whole.pop("$defs")
    kindless = PolicySettings.model_json_schema(**options)
    del kindless["$defs"], kindless["properties"]["kind"]
    kinds = whole["properties"]["policies"]["items"]["oneOf"]
    whole["properties"]["policies"]["items"] = {
        "anyOf": [*kinds, kindless | {"required": ["name"]}]
    }
    return (
        {"$schema": "http://json-schema.org/draft-07/schema#"}
        | whole
        | {"title": "A drawdown study"}
    )


def schema_text() -> str:
    return json.dumps(schema(), indent=1, ensure_ascii=False) + "\n"
