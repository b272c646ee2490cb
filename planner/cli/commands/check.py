from planner.cli import options, terminal


def command(study: options.StudySource, settings: options.Settings = None) -> None:
    """Validate a study and its network without solving anything."""
    from scenarios.overrides import parse_settings
    from scenarios.study import load_study

    loaded = load_study(study, parse_settings(settings or ()))
    terminal.warn(loaded.notes)
    network = loaded.network
    counts = {
        "buses": len(network.buses),
        "branches": len(network.branches),
        "substations": len(network.sources),
        "levels": len(loaded.levels),
        "candidate buses for banks": len(loaded.bank_sites),
        "installed banks": len(loaded.switched_shunts),
        "generators": len(loaded.spec.generators),
        "candidate buses for generators": len(loaded.generator_sites),
        "tap changers and regulators": len(loaded.controls),
    }
    terminal.say(f"{study} is a valid study: {loaded.name}")
    for what, count in counts.items():
        if count:
            terminal.say(f"  {what}: {count:,}")
