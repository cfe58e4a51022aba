"""Each tuned curve as text to paste into a study."""

from typing import Any

from experiments.pages.view import View
from scenarios.readers.series import as_toml, toml_key


def _plain(value: Any, key: str = "") -> Any:
    """With a trigger that is the same in every month as one number."""
    if isinstance(value, dict):
        return {name: _plain(inner, name) for name, inner in value.items()}
    if not isinstance(value, list):
        return value
    steady = key.endswith(("_below", "_above")) and len(set(value)) == 1
    return value[0] if steady else list(map(_plain, value))


def pasteable(view: View) -> dict[str, str]:
    """As a rule-curve, with the dates, `set` and `stages` that it was tuned under."""
    found = {}
    for name in view.policies:
        if curve := view.stored.manifest["policies"][name]["curve"]:
            policy = view.spec.policy(name)
            keys = {"name": f"{name}, fixed", "kind": "rule-curve"} | curve
            if policy.decision_months:
                keys["decision_months"] = policy.decision_months
            keys |= {f"set.{toml_key(table)}": changed for table, changed in policy.set.items()}
            if policy.stages is not None:
                keys["stages"] = [
                    stage.model_dump(exclude_defaults=True) for stage in policy.stages
                ]
            lines = [f"{key} = {as_toml(_plain(value))}" for key, value in keys.items()]
            found[name] = "\n".join(["[[policies]]", *lines])
    return found
