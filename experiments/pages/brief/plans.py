"""What each policy is, from its own keys: its sales, its triggers and its cuts."""

from collections.abc import Iterator

from experiments.common.wording import counted, few, named, quoted
from experiments.pages.phrases import changes, conditions, cuts, number, stage_limits
from experiments.pages.view import View
from experiments.pages.works import cost, opening
from experiments.study.changes import as_run_by
from experiments.study.works import Work
from policies.stages import Changes, StageSettings

_MOST_STAGES = _MOST_WORKS = 4


def _sales(view: View, policy: str) -> str:
    settings, volume = view.spec.policy(policy), view.words.volume
    if not any(view.value(sample, policy, "contract") for sample in view.stored.samples):
        return "Sells no extra water."
    fitted = view.stored.manifest["policies"][policy]["curve"]
    keys = fitted or settings.model_dump()
    if settings.kind in ("constant", "firm-yield"):
        why = ", the most that past droughts could bear" if "contract" not in keys else ""
        return f"Offers {volume(view.value('bootstrap', policy, 'contract'))} every year{why}."
    if not fitted and settings.kind != "rule-curve":
        return settings.plainly
    storage, contract = (keys[key] if fitted else keys[key][0] for key in ("storage", "contract"))
    dated = " That is on its first date." if (settings.decision_months or [])[1:] else ""
    return (
        f"Offers from {volume(contract[0])} a year, with {volume(storage[0])} or less in the "
        f"lakes, to {volume(contract[-1])} with {volume(storage[-1])} or more.{dated}"
    )


def _changes(view: View, changed: Changes) -> list[str]:
    return few(list(changes(view.words, changed, plain=True)), "more change")


def _stage(view: View, stage: StageSettings) -> str:
    when, until = (conditions(view.words, tests, quoted) for tests in (stage.when, stage.until))
    effects = [f"cuts {cuts(view.words, stage)}"] if cuts(view.words, stage) else []
    effects += _changes(view, stage.set)
    ends = f", until {until}" if until else ""
    ends += "".join(f", {limit}" for limit in stage_limits(stage))
    return f"{quoted(stage.name)}, once {when}{ends}: {'; '.join(effects) or 'no cuts'}."


def _works(view: View, policy: str, told: list[tuple[Work, str]]) -> Iterator[str]:
    """`told` is the works described so far, each with its policy. This one's are added."""
    words, own = view.words, as_run_by(view.spec, view.spec.policy(policy))
    built = [work for work in own.works if work.built]
    for work in built[:_MOST_WORKS]:
        if other := next((p for known, p in told if known == work), None):
            yield f"Has {quoted(work.name)} as in {quoted(other)}."
            continue
        told.append((work, policy))
        effects = "; ".join(_changes(view, work.set))
        opens = f"{quoted(work.name)} opens {opening(words, work, quoted)}"
        yield f"{opens}: {effects or 'no changes'}. It costs {cost(words, work)}."
    if left := len(built[_MOST_WORKS:]):
        yield f"The full report has {counted(left, 'more work')}."
    if own.works and not built:
        yield "Builds nothing."


def _plan(view: View, policy: str, told: list[tuple[StageSettings, str]]) -> Iterator[str]:
    """`told` is the stages described so far, each with its policy. This one's are added."""
    own, settings = as_run_by(view.spec, view.spec.policy(policy)), view.spec.policy(policy)
    if view.sells:
        yield _sales(view, policy)
    same: dict[str | None, list[StageSettings]] = {}
    for stage in own.stages:
        same.setdefault(next((p for other, p in told if other == stage), None), []).append(stage)
    # Of many, first those that set it apart from the study, and then the last, which go deepest.
    new = same.pop(None, [])
    chosen = sorted(new, key=lambda stage: stage not in view.spec.stages)[-_MOST_STAGES:]
    told += [(stage, policy) for stage in new]
    yield from (_stage(view, stage) for stage in new if stage in chosen)
    if len(new) > len(chosen):
        yield f"The full report has {counted(len(new) - len(chosen), 'more stage')}."
    for other, stages in same.items():
        yield f"Has {named(stage.name for stage in stages)} as in {quoted(str(other))}."
    for ration in own.firm.stages:
        below = view.words.volume(ration.below)
        yield f"Withholds {number(100 * ration.cut)}% of firm water below {below}."
    if view.stages and not own.stages:
        yield "Has no stages."
    described = {*view.stages, *view.parts.works}
    built = {name: keys for name, keys in settings.set.items() if name not in described}
    if changed := _changes(view, built):
        yield f"Changes: {'; '.join(changed)}."


def plans(view: View, policies: list[str]) -> dict[str, str]:
    """Each policy in a few sentences. A stage that several share is described once."""
    told: list[tuple[StageSettings, str]] = []
    works: list[tuple[Work, str]] = []
    return {
        policy: "\n".join([*_works(view, policy, works), *_plan(view, policy, told)])
        or "Supplies what is asked while it can."
        for policy in policies
    }
