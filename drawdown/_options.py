"""The command line's arguments and options, by the name of the parameter that each one fills."""

import tomllib
from collections.abc import Callable
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, BadParameter, Option


class Flag(NamedTuple):
    annotation: Any  # for Typer
    default: Any = None  # in place of the function's own
    read: Callable[[Any], Any] = lambda typed: typed  # gives what the function takes

    def parameter(self, name: str, default: Any) -> Parameter:
        """For Typer, from a function's parameter of this name and default."""
        default = self.default or (None if default == () else default)
        return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=self.annotation)


def _option(kind: Any, metavar: str | None, text: str, *names: str, **more: Any) -> Flag:
    return Flag(Annotated[kind, Option(*names, metavar=metavar, help=text, **more)])


def _argument(kind: Any, metavar: str, text: str, **more: Any) -> Flag:
    return Flag(Annotated[kind, Argument(metavar=metavar, help=text, **more)])


def _repeated(metavar: str, text: str, *names: str) -> Flag:
    return _option(list[str], metavar, f"{text} Repeatable.", *names)


def _numbers(name: str, text: str) -> Flag:
    def read(typed: str) -> list[float]:
        try:
            return [float(number) for number in typed.split(",")] if typed else []
        except ValueError:
            raise BadParameter(f'"{typed}" is not a list such as 0.5,1', param_hint=name) from None

    return _option(str, "A,B,...", text)._replace(read=read)


def _years(typed: list[str]) -> list[int]:
    try:
        return [int(year) for text in typed for year in text.split(",")]
    except ValueError:
        said = f'"{",".join(typed)}" is not a list of years such as 2030,2050'
        raise BadParameter(said, param_hint="--year") from None


def _keyed(pairs: list[str]) -> dict[str, object]:
    """KEY=VALUE pairs. A value is read as in a study file, but text needs no quotes."""
    found: dict[str, object] = {}
    for key, _, text in (pair.partition("=") for pair in pairs):
        try:
            found[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            found[key.strip()] = text.strip()
    return found


_SET = _option(list[str], "KEY=VALUE", "A key of [inflows], such as date_order=dmy.", "--set")
FLAGS = {
    "study": _argument(Path, "STUDY", "The study file.", show_default=False),
    "folder": _argument(Path, "DIR", "A results folder.", show_default=False),
    "out": _option(Path, "DIR", "The folder to write to."),
    "traces": _option(int, "N", "Traces a sample, not the study's.", min=1),
    "years": _option(int, "N", "Years a trace, not the study's.", min=1),
    "seed": _option(int, "N", "The seed, not the study's.", min=0),
    "policies": _repeated("NAME", "Only this policy.", "--policy"),
    "workers": _option(int, "N", "Local processes. By default, one a core.", min=1),
    "scheduler": _option(str, "ADDRESS", "Run on this Dask cluster."),
    "overwrite": _option(bool, None, "Replace other results that are there.", "--overwrite"),
    "as_json": _option(bool, None, "Print JSON.", "--json"),
    # run, trace, explain and export
    "require": _repeated("POLICY", "Exit 3 unless this policy passes the criteria."),
    "no_report": _option(bool, None, "Write the tables only.", "--no-report"),
    "policy": _option(str, "NAME", ""),
    "sample": _option(str, "NAME", ""),
    "trace": _option(int, "N", "Counted from 0."),
    "month": _option(str, "YYYY-MM", "By default, that of the first shortfall."),
    # init
    "flows": _argument(Path, "[FLOW_FILE]", "Your inflow file."),
    "unit": _option(str, None, 'The unit of its numbers, such as "AF" or "cfs".'),
    "series": _repeated("NAME", "A series to give a reservoir."),
    "sheet": _option(str, "NAME", "The worksheet."),
    "keys": _SET._replace(read=_keyed),
    # outlook and plan
    "more_storage": _argument(list[str], "[NAME=VOLUME]...", "", hidden=True),
    "storage": _option(
        list[str],
        "70%|NAME=VOLUME",
        "Today's storage: one fill, or each reservoir's. By default, the study's initial.",
    ),
    "levels": _repeated("NAME=LEVEL", "A lake's level today, in place of its storage.", "--level"),
    "stages": _repeated("NAME[=YYYY-MM]", "A stage that is still on, and since when.", "--stage"),
    "date": _option(str, "YYYY-MM", "Open on the first of this month."),
    "state": _option(Path, "FILE", "Today's state, as TOML. Options take the place of its keys."),
    "recent": _option(Path, "FILE", "Flows up to the date, read like the record."),
    "forecast": _option(Path, "FILE", "Equally likely members, from the date on."),
    "forecast_series": _repeated("PLACE=NAME", "The forecast's name for a place's inflow."),
    "forecast_unit": _option(str, "UNIT", "Of the forecast. By default, the record's."),
    "forecast_keys": _repeated(
        "KEY=VALUE", "A file key for the forecast, such as sheet=ESP.", "--forecast-set"
    )._replace(read=_keyed),
    "available": _option(bool, None, "The forecast is available flow already.", "--available"),
    "standing_contract": _option(float, "VOLUME", "The contract that stands until its next date."),
    "balances": _repeated("NAME=VOLUME", "An account's balance as last month closed.", "--balance"),
    "works": _repeated(
        "NAME[=YYYY-MM]", "A triggered work that is open, or was set off then.", "--work"
    ),
    "growth_years": _option(int, "N", "With no calendar: the years for which demand has grown."),
    "tries": _repeated("KEY=VALUE", "One more option: the plan with this change.", "--try"),
    "hindcast": _option(
        bool, None, "Test the draw of inflows on each year of the record.", "--hindcast"
    ),
    "last_inflow": _option(float, "VOLUME", "Last year's total inflow."),
    "last_contract": _option(float, "VOLUME", "The contract in force until today."),
    "contracts": _option(
        list[float], "VOLUME", "A contract of your own to try. Repeatable.", "--contract"
    ),
    "then": _option(str, "POLICY", "What follows your contract. By default, no sales."),
    "below": _repeated("40%|VOLUME", "A combined storage to watch."),
    "level_below": _repeated(
        "NAME=LEVEL", "A level that a lake may fall below. By default, the stages' levels."
    ),
    "level_above": _repeated("NAME=LEVEL", "A level that a lake may reach."),
    "tree": _option(Path, "FILE", "A tree file to solve on."),
    "method": _option(str, "extensive|benders", ""),
    "first_in_master": _option(
        bool, None, "Benders keeps the first subproblem in the master.", "--first-in-master"
    ),
    # yield
    "draft": _option(float, "VOLUME", "Also give the storage that this draft a year needs."),
    "reliability": _option(
        float,
        "SHARE",
        "Also give each sample's largest draft at this annual reliability, such as 0.98.",
    ),
    "demand": _option(str, "NAME", "The demand to scale. By default, firm."),
    "year": _repeated(
        "YEAR,...", "Also give the supply-demand balance, with the system as it stands then."
    )._replace(read=_years),
    # explore
    "port": _option(int, "N", "On 127.0.0.1. By default, the first free one from 8765."),
    "no_browser": _option(bool, None, "Only print the address.", "--no-browser"),
    # design
    "plans": _option(int, "N", "The most plans to try. By default, 400."),
    "minutes": _option(float, "N", "About how long to take, in place of that."),
    # frontier, stress and paper
    "setting": _option(
        str,
        "NAME",
        "recreation_weight, risk_aversion, contract, or any NAME.key that a policy can set, such "
        "as Travis.capacity or Wells.year; or inflows.trend.",
    ),
    "values": _numbers("--values", "The values to try. A NAME.key needs them."),
    "inflow": _numbers("--inflow", "Factors on inflow, such as 0.9,0.8."),
    "evaporation": _numbers("--evaporation", "Factors on evaporation."),
    "trend": _numbers("--trend", "Factors on inflow in the last year, from 1 in the first."),
    "delay": _numbers("--delay", "Years by which every work opens late."),
    "largest_tree": _option(int, "N", "The most scenarios to try."),
}
OWN_FLAGS = {
    ("demo", "study"): None,
    ("demo", "out"): FLAGS["out"]._replace(default=Path("drawdown-demo")),
    ("init", "folder"): _argument(Path, "DIR", "Where to write study.toml."),
    ("outlook", "years"): _option(int, "N", "How far to look, up to 10."),
    ("outlook", "out"): _option(Path, "DIR", "Write a page, monthly.csv and a workbook."),
    ("outlook", "by_month"): None,
    ("plan", "policy"): _option(str, "NAME", "Use this stochastic policy's keys."),
    ("yield", "policy"): _option(
        str, "NAME", "Also give this plan's deployable output: the largest demand that passes."
    ),
    ("yield", "out"): _option(
        Path, "DIR", "Write a page of yield against return period and storage."
    ),
    ("export", "out"): _option(Path, "FILE", "A .csv or .parquet file."),
    ("frontier", "out"): FLAGS["out"]._replace(default=Path("drawdown-frontier")),
    ("design", "out"): FLAGS["out"]._replace(default=Path("drawdown-design")),
    ("explore", "study"): _argument(
        Path, "[STUDY]", "A study, or a design's folder. By default, the demo."
    ),
    ("stress", "out"): FLAGS["out"]._replace(default=Path("drawdown-stress")),
    ("stress", "demand"): _numbers("--demand", "Factors on every demand but the contract."),
    ("paper", "study"): _argument(Path, "[STUDY]", "By default, the demo's."),
    ("paper", "traces"): _option(int, "N", "Traces for the tree sizes.", min=1),
}
"""Where a command differs from `FLAGS`. None leaves the parameter out."""
