"""A sample size in words, for a protocol."""

from collections.abc import Iterable

from rrtable.analysis.multiplicity import ADJUSTMENTS
from rrtable.evaluation.sample_size.assumptions import PlannedTrial
from rrtable.evaluation.sample_size.search import Sizing, horizon
from rrtable.report import numerals
from rrtable.report.grid import one_line


def percent(power: float) -> str:
    """A power to one decimal, never rounded up to 100%."""
    return f"{numerals.share(100 * power, 1, 100)}%"


def _series(parts: Iterable[str]) -> str:
    *most, last = parts
    return f"{', '.join(most)} and {last}" if most else last


def _by_arm(trial: PlannedTrial, values: Iterable[str]) -> str:
    pairs = zip(values, trial.labels, strict=True)
    return _series(f"{value} for {one_line(str(label))}" for value, label in pairs)


def _subjects(trial: PlannedTrial, n: tuple[int, ...]) -> str:
    each = f"{n[0]:,} per arm" if len(set(n)) == 1 else _by_arm(trial, (f"{v:,}" for v in n))
    return f"{sum(n):,} subjects ({each})"


def _claim(trial: PlannedTrial) -> str:
    plan = trial.plan
    null, *upper = (f"{value:.12g}" for value in plan.nulls)
    if upper:
        return f"lies between {null} and {upper[0]}"
    verbs = {"two-sided": "differs from", "larger": "is above", "smaller": "is below"}
    return f"{verbs[plan.alternative]} {null}"


def _contrast(trial: PlannedTrial) -> str:
    measure, (control, *arms) = trial.plan.measure, (one_line(str(s)) for s in trial.labels)
    arm = arms[0] if len(arms) == 1 else "arm"
    if measure.basis is not measure:
        return f"1 - {arm} / {control}"
    return f"{arm} {'/' if measure.is_ratio else '-'} {control}"


def assumptions(trial: PlannedTrial) -> str:
    if trial.plan.measure.binomial:
        return (
            "The risks are assumed to be "
            f"{_by_arm(trial, (f'{100 * p:.10g}%' for p in trial.risks))}."
        )
    return (
        f"The rates are assumed to be {_by_arm(trial, (f'{p:.10g}' for p in trial.risks))} "
        "per unit "
        f"of time, with Poisson counts and a follow-up of {trial.follow_up:.10g} for each subject."
    )


def analysis(trial: PlannedTrial) -> str:
    plan, comparisons = trial.plan, len(trial.labels) - 1
    tests = {"two-sided": "a two-sided test", "equivalence": "two one-sided tests, each"}
    adjusted = (
        ""
        if comparisons == 1
        else ", with no adjustment for multiplicity"
        if plan.adjust == "none"
        else f", adjusted for {comparisons} comparisons ({ADJUSTMENTS[plan.adjust]})"
    )
    cc = getattr(plan.method, "cc", 0)
    return (
        f"The analysis is {tests.get(plan.alternative, 'a one-sided test')} at the "
        f"{100 * plan.alpha:.10g}% level{adjusted}. Method: {plan.method.cited_as}"
        f"{f', with a continuity adjustment of {cc:g}' * bool(cc)}."
    )


def route(sizing: Sizing) -> str:
    """How the size and the power were found, in a few words."""
    if not sizing.obstacle:
        return "exact"
    return "normal size, exact power" if sizing.power_is_exact else "normal"


def computation(sizing: Sizing) -> str:
    if sizing.obstacle:
        power = "the power at that size is exact" if sizing.power_is_exact else "so is the power"
        return f"The size is by the normal approximation of Farrington and Manning (1990); {power}."
    law = "binomial" if sizing.trial.plan.measure.binomial else "Poisson"
    return (
        f"The power is exact, by enumeration of the {law} outcomes, and is at least "
        f"{100 * sizing.trial.target:.10g}% at every control size from {sizing.stable:,} to "
        f"{horizon(sizing.stable):,}."
    )


def notes(sizing: Sizing) -> list[str]:
    trial, found = sizing.trial, []
    if sizing.obstacle:
        found.append(
            "The size is the normal approximation, rounded up. An exact search is too large: "
            f"{sizing.obstacle}."
        )
        if sizing.power_is_exact and sizing.powers.min() < trial.target:
            found.append("The exact power at this size is below the target.")
    if sizing.first < sizing.stable:
        found.append(
            f"A control of {sizing.first:,} is the first to reach the power "
            f"({percent(sizing.first_powers.min())}), but one of {sizing.stable - 1:,} falls short."
        )
    if len(trial.labels) > 2:
        found.append("The power is that of each comparison, not of all together.")
        if trial.plan.adjust == "dunnett-plugin":
            found.append(
                "The critical value is that of the assumed risks. The analysis will estimate it."
            )
    return found


def paragraph(sizing: Sizing) -> str:
    trial, several = sizing.trial, len(sizing.powers) > 1
    sentences = [
        f"A total of {_subjects(trial, sizing.n)} gives {percent(sizing.powers.min())} "
        f"power{', in the weakest comparison,' * several} to show that the "
        f"{trial.plan.measure.title.lower()} ({_contrast(trial)}) {_claim(trial)}.",
        assumptions(trial),
        analysis(trial),
        computation(sizing),
    ]
    if trial.dropout:
        sentences.append(
            f"To allow for {100 * trial.dropout:.10g}% dropout, {_subjects(trial, sizing.enrol)} "
            "will be enrolled."
        )
    return " ".join(sentences)
