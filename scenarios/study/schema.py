"""The study file's JSON Schema, for editors. It checks each key alone; only `planner check` knows the network."""

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from scenarios.study.spec import Spec


class _ForToml(GenerateJsonSchema):
    """TOML has no null: a key is given or left out."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        made = super().default_schema(schema)
        if made.get("default") in (None, []) or isinstance(made["default"], dict):
            made.pop("default", None)
        return made

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value


def study_schema() -> JsonSchemaValue:
    """In draft 7, which more editors read than the later ones."""
    made = Spec.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_ForToml)
    definitions = made.pop("$defs")
    for name in ("NetworkSection", "ProfileSection"):  # Their `source` alone will do.
        definitions[name]["type"] = ["object", "string"]
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **made,
        "title": "feeder-planner study",
        "required": ["format", *made["required"]],
        "oneOf": [{"required": ["levels"]}, {"required": ["profile"]}],
        "definitions": dict(sorted(definitions.items())),
    }
