from planner.cli import terminal


def command() -> None:
    """Print the study file's JSON Schema, for editors."""
    from scenarios.study.schema import study_schema

    terminal.show_json(study_schema())
