"""The plans that a meeting has named. They outlast the server, in a file of their own."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock
from platformdirs import user_data_path

from experiments.common.folder import write
from sim.errors import InputError

MOST_PLANS, LONGEST_NAME = 30, 60
Plans = dict[str, dict[str, Any]]
"""By name, each lever's value by its name."""


@dataclass(frozen=True)
class Saved:
    """It is read afresh each time, since two servers may share it."""

    path: Path

    @classmethod
    def of(cls, study: Path) -> "Saved":
        where = hashlib.sha256(bytes(study.resolve())).hexdigest()[:12]
        return cls(user_data_path("drawdown") / "plans" / f"{study.stem[:40]}-{where}.json")

    def read(self) -> Plans:
        try:
            plans = json.loads(self.path.read_bytes())
        except FileNotFoundError:
            return {}
        except ValueError:
            plans = None
        if not isinstance(plans, dict) or not all(isinstance(own, dict) for own in plans.values()):
            raise InputError(f"{self.path}: the named plans cannot be read. Mend it, or move it.")
        return plans

    def change(self, name: str, values: dict[str, Any] | None) -> None:
        """Adds a plan or, with no values, removes one. No plan is ever replaced."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{self.path}.lock"):
            plans = self.read()
            if values is None:
                plans.pop(name, None)
            elif name.casefold() in map(str.casefold, plans):
                raise InputError("A plan has that name already. Choose another, or remove it.")
            elif len(plans) >= MOST_PLANS:
                raise InputError(f"There is room for {MOST_PLANS} plans. Remove one first.")
            else:
                plans[name] = values
            write(self.path, json.dumps(plans, indent=1))
