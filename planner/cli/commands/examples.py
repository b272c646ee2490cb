from planner.cli import terminal


def command() -> None:
    """List the bundled examples and networks."""
    from network.formats.load import BUNDLED
    from scenarios import bundled
    from scenarios.documents.document import read_document

    for name in bundled.commands():
        rows = [(example, read_document(path).get("name", "")) for example, path in bundled.examples(name).items()]
        needed = " --out DIR" if name == "sweep" else ""
        terminal.show_table(f"planner {name} NAME{needed}", ("Name", "What it is"), rows, left=2)
    terminal.show_table(
        "planner flow NAME, or network.source in a study", ("Name", "What it is"), BUNDLED.items(), left=2
    )
    terminal.say()
    terminal.say("planner init NAME writes an example to a file that you can edit.")
