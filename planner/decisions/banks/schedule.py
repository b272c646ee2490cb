"""The kvar that each bank, new or installed, has on at each level."""

from results.records.evaluation import Evaluation
from results.tables.plan.schedule import Setting


def bank_settings(evaluation: Evaluation) -> list[Setting]:
    new = [Setting(f"bus {site.bus}", site.kvar) for site in evaluation.capacitors]
    return new + [Setting(f"installed {bank.name}", bank.kvar) for bank in evaluation.installed_banks]


def is_switched(evaluation: Evaluation) -> bool:
    return bool(evaluation.installed_banks) or any(site.switched_kvar for site in evaluation.capacitors)
