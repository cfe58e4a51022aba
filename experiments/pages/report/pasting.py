"""Each tuned curve as text to paste into a study."""

import json
import re
from typing import Any

from experiments.pages.report.view import View
from sim.calendar import MONTHS


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def _toml(value: Any, key: str = "") -> str:
    if isinstance(value, dict):
        pairs = (f"{_key(name)} = {_toml(each, name)}" for name, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if not isinstance(value, list):
        return json.dumps(value, ensure_ascii=False)
    if key.endswith(("_below", "_above")) and value == value[:1] * MONTHS:
        return _toml(value[0])
    return f"[{', '.join(map(_toml, value))}]"


def pasteable(view: View) -> dict[str, str]:
    """As a rule-curve, with the dates, `set` and `stages` that it was tuned under."""
    found = {}
    for name in view.policies:
        if curve := view.stored.manifest["policies"][name]["curve"]:
            policy = view.spec.policy(name)
            keys = {"name": f"{name}, fixed", "kind": "rule-curve"} | curve
            if policy.decision_months:
                keys["decision_months"] = policy.decision_months
            keys |= {f"set.{_key(table)}": each for table, each in policy.set.items()}
            if policy.stages is not None:
                keys["stages"] = [each.model_dump(exclude_defaults=True) for each in policy.stages]
            lines = [f"{key} = {_toml(value)}" for key, value in keys.items()]
            found[name] = "\n".join(["[[policies]]", *lines])
    return found
