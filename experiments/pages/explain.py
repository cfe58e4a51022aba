"""The explanation of one month, as the terminal shows it."""

from collections.abc import Iterator
from typing import Any

from experiments.common.items import Cell, Item, Points, Table, prose
from experiments.common.wording import counted, listed, quoted, significant
from experiments.pages.page import heading
from experiments.pages.phrases import gauge, number
from experiments.pages.words import Words
from experiments.study.spec import Spec

Data = dict[str, Any]
_STOPS = {
    "dry": "no water was left at {}",
    "account": "nothing was left in the account {}",
    "most": "{} gave its most",
    "rationing": "firm.stages withheld some",
    "max_release": "{} was at its max_release",
    "run_of_river": "it is run-of-river, so has no water stored in {}",
    "refill": "{} had the earlier right to refill",
    "reserve": "the reserve came first",
    "dead_storage": "{} had only dead storage",
    "loss": "the river lost water at {}",
    "earlier claim": "{} came first",
    "equal claim": "it shared with {}",
    "room": "{} had no room or use for more",
}


def _figure(value: float) -> str:
    return significant(value, 6)


def _found(words: Words, read: Data) -> str:
    if read["by"] == "year":
        return f"the year was {read['found']:.0f}"
    unit = words.level_unit if read["by"] == "level" else words.unit
    return f"{gauge(read['by'], read['of'], read['over'])} was {_figure(read['found'])} {unit}"


def _tests(words: Words, tests: list[Data]) -> str:
    return listed(
        f"{_found(words, test)}, {'below' if test['found'] < test['bound'] else 'not below'} "
        f"{_figure(test['bound'])}"
        for test in tests
    )


def _stages(words: Words, stages: list[Data]) -> Iterator[str]:
    for stage in stages:
        said = f"{quoted(stage['name'])} came on in {stage['since']}"
        said += f": {_tests(words, stage['set_off_by'])}." if stage["set_off_by"] else "."
        if stage["held_for"]:
            said += f" It lasts at least {counted(stage['held_for'], 'month')}."
        yield f"{said} This month {_tests(words, stage['now'])}." if stage["now"] else said


def _stopped(claim: Data) -> str:
    names: dict[str, list[str]] = {}
    for stop in claim["stopped_by"]:
        names.setdefault(stop["kind"], []).append(stop["name"])
    return "; ".join(_STOPS[kind].format(listed(own)) for kind, own in names.items())


def digest(spec: Spec, found: Data) -> list[Item]:
    """What `explain` found."""
    words = Words(spec)
    short = f"Short: {listed(found['short'])}." if found["short"] else "No demand was short."
    lakes = (f"{name} {_figure(a)} to {_figure(b)}" for name, (a, b) in found["storage"].items())
    items: list[Item] = [
        *heading(spec),
        f"{found['month']}, in trace {found['trace']} of the {found['sample']} sample, under "
        f"{quoted(found['policy'])}. {short}",
        f"Storage, {words.unit}: {'; '.join(lakes)}.",
        "",
        "Stages on:" if found["stages"] else "No stage was on.",
        Points(list(_stages(words, found["stages"]))),
    ]
    items += [f"Works open: {listed(found['works'])}."] if found["works"] else []
    if found["lookups"]:
        said = [
            f"{read['name']}.{read['key']} read {_figure(read['reading'])}"
            + (
                f" ({_figure(read['value'])} in the study's unit)"
                if read["value"] != read["reading"]
                else ""
            )
            + f", as {_found(words, read)}."
            for read in found["lookups"]
        ]
        items += ["Lookups:", Points(said)]
    if found["accounts"]:
        rows = [
            [
                Cell(account["name"]),
                Cell(_figure(account["available"])),
                Cell(_figure(account["left"])),
            ]
            for account in found["accounts"]
        ]
        items.append(Table(f"Accounts, {words.unit}", ["Account", "Available", "Left"], rows))
    rows = [
        [
            Cell(claim["name"] + (f": {claim['source']}" if claim["source"] else "")),
            Cell(number(claim["priority"])),
            *(Cell(_figure(claim[key])) for key in ("cut", "asked", "got")),
            prose(_stopped(claim)),
        ]
        for claim in found["claims"]
    ]
    caption = "A claim asks for what is left after any planned cut, and after its earlier sources."
    if found["reserve"]:
        caption += f" The reserve of {_figure(found['reserve'])} stood just before the contract."
    columns = ["Claim", "Priority", "Cut", "Asked", "Got", "What stopped it"]
    return [*items, Table(f"Claims in their order, {words.unit}", columns, rows, caption)]
