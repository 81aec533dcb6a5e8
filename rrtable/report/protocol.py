"""A sample size in words, for a protocol."""

from collections.abc import Iterable

from rrtable.analysis.multiplicity import ADJUSTMENTS
from rrtable.evaluation.sample_size.assumptions import PlannedTrial
from rrtable.evaluation.sample_size.search import Sizing, horizon
from rrtable.report import numerals
from rrtable.report.grid import one_line


def percent(power: float) -> str:
    """Format a power as a percentage to one decimal, never rounded up to 100%."""
    return f"{numerals.share(100 * power, 1, 100)}%"


def _join_with_and(parts: Iterable[str]) -> str:
    """Join texts as "a, b and c"."""
    *most, last = parts
    return f"{', '.join(most)} and {last}" if most else last


def _by_arm(trial: PlannedTrial, values: Iterable[str]) -> str:
    """A value for each arm, as "20 for control and 40 for treatment"."""
    pairs = zip(values, trial.labels, strict=True)
    return _join_with_and(f"{value} for {one_line(str(label))}" for value, label in pairs)


def _subjects(trial: PlannedTrial, n: tuple[int, ...]) -> str:
    """The total and each arm's size, as "60 subjects (30 per arm)"."""
    each = f"{n[0]:,} per arm" if len(set(n)) == 1 else _by_arm(trial, (f"{v:,}" for v in n))
    return f"{sum(n):,} subjects ({each})"


def _claim(trial: PlannedTrial) -> str:
    """The alternative hypothesis, such as "is above -0.1"."""
    plan = trial.plan
    null, *upper = (f"{value:.12g}" for value in plan.nulls)
    if upper:
        return f"lies between {null} and {upper[0]}"
    verbs = {"two-sided": "differs from", "larger": "is above", "smaller": "is below"}
    return f"{verbs[plan.alternative]} {null}"


def _contrast(trial: PlannedTrial) -> str:
    """How the measure compares the arms, such as "treatment - control"."""
    measure = trial.plan.measure
    control, *arms = (one_line(str(s)) for s in trial.labels)
    arm = arms[0] if len(arms) == 1 else "arm"
    if measure.basis != measure:
        return f"1 - {arm} / {control}"
    return f"{arm} {'/' if measure.is_ratio else '-'} {control}"


def assumptions(trial: PlannedTrial) -> str:
    """The sentence that states the assumed risks or rates."""
    if trial.plan.measure.binomial:
        risks = _by_arm(trial, (f"{100 * risk:.10g}%" for risk in trial.risks))
        return f"The risks are assumed to be {risks}."
    rates = _by_arm(trial, (f"{rate:.10g}" for rate in trial.risks))
    follow_up = f"a follow-up of {trial.follow_up:.10g} for each subject"
    if trial.dispersion is None:
        return (
            f"The rates are assumed to be {rates} per unit of time, with Poisson counts and "
            f"{follow_up}. This assumes no overdispersion: all subjects of an arm have one rate."
        )
    return (
        f"The rates are assumed to be {rates} per unit of time, with negative binomial counts of "
        f"dispersion {trial.dispersion:.10g} (the variance is the mean plus "
        f"{trial.dispersion:.10g} times its square) and {follow_up}."
    )


def analysis(trial: PlannedTrial) -> str:
    """The sentences that state the planned test, its level, its adjustment and its method."""
    plan = trial.plan
    comparisons = len(trial.labels) - 1
    tests = {"two-sided": "a two-sided test", "equivalence": "two one-sided tests, each"}
    if comparisons == 1:
        adjusted = ""
    elif plan.adjust == "none":
        adjusted = ", with no adjustment for multiplicity"
    else:
        adjusted = f", adjusted for {comparisons} comparisons ({ADJUSTMENTS[plan.adjust]})"
    cc = getattr(plan.method, "cc", 0)
    correction = f", with a continuity adjustment of {cc:g}" if cc else ""
    method = plan.method.cited_as
    if trial.dispersion is not None:
        method = "negative binomial regression, with a Wald test"
    return (
        f"The analysis is {tests.get(plan.alternative, 'a one-sided test')} at the "
        f"{100 * plan.alpha:.10g}% level{adjusted}. Method: {method}{correction}."
    )


def route(sizing: Sizing) -> str:
    """How the size and the power were found, in a few words."""
    if sizing.is_exact:
        return "exact"
    return "normal size, exact power" if sizing.power_is_exact else "normal"


def computation(sizing: Sizing) -> str:
    """The sentence that says how the size and the power were computed."""
    if sizing.trial.dispersion is not None:
        return (
            "The size and the power are by the normal approximation of Zhu and Lakkis (2014), with "
            "the variance at the assumed rates."
        )
    if sizing.obstacle:
        power = "the power at that size is exact" if sizing.power_is_exact else "so is the power"
        return f"The size is by the normal approximation of Farrington and Manning (1990); {power}."
    distribution = "binomial" if sizing.trial.plan.measure.binomial else "Poisson"
    return (
        f"The power is exact, by enumeration of the {distribution} outcomes, and is at least "
        f"{100 * sizing.trial.target:.10g}% at every control size from {sizing.stable:,} to "
        f"{horizon(sizing.stable):,}."
    )


def notes(sizing: Sizing) -> list[str]:
    """The caveats on a sample size, each a sentence or two."""
    trial = sizing.trial
    caveats = []
    if sizing.obstacle:
        caveats.append(
            "The size is the normal approximation, rounded up. An exact search is too large: "
            f"{sizing.obstacle}."
        )
        if sizing.power_is_exact and sizing.powers.min() < trial.target:
            caveats.append("The exact power at this size is below the target.")
    if sizing.first < sizing.stable:
        caveats.append(
            f"A control of {sizing.first:,} is the first to reach the power "
            f"({percent(sizing.first_powers.min())}), but one of {sizing.stable - 1:,} falls short."
        )
    if len(trial.labels) > 2:
        caveats.append("The power is that of each comparison, not of all together.")
        if trial.plan.adjust == "dunnett-plugin":
            caveats.append(
                "The critical value is that of the assumed risks. The analysis will estimate it."
            )
    return caveats


def paragraph(sizing: Sizing) -> str:
    """The whole paragraph for a protocol: size, power, assumptions, analysis and dropout."""
    trial = sizing.trial
    weakest = ", in the weakest comparison," if len(sizing.powers) > 1 else ""
    sentences = [
        f"A total of {_subjects(trial, sizing.n)} gives {percent(sizing.powers.min())} "
        f"power{weakest} to show that the "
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
