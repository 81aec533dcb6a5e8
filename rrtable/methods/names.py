"""The table of method names."""

from rrtable.errors import MethodError, did_you_mean, listing, quoted, spelling
from rrtable.measures import EVERY_MEASURE, Measure
from rrtable.methods import classical, compliance, exact, inverse, mover, score, unconditional, wald
from rrtable.methods.base import COMPLIANCE, INDEPENDENT, INVERSE, STRATIFIED, Estimator
from rrtable.methods.bayes import Bayes
from rrtable.methods.fieller import Bailey, Fieller
from rrtable.methods.likelihood import LikelihoodRatio
from rrtable.methods.tdas import Tdas

METHODS: tuple[Estimator, ...] = (
    score.SCAS,
    score.MIETTINEN_NURMINEN,
    score.PLAIN_SCORE,
    score.GART_NAM,
    wald.Wald(),
    wald.ModifiedWald(),
    wald.AddTwo(),
    wald.Noether(),
    Fieller(),
    Bailey(),
    wald.HauckAnderson(),
    wald.AgrestiCoull(),
    wald.Logit(),
    mover.Jeffreys(),
    mover.MoverWilson(),
    mover.MoverJeffreys(),
    mover.MoverJeffreysMedian(),
    mover.MoverExact(),
    Bayes(),
    LikelihoodRatio(),
    exact.Exact(),
    exact.MidP(),
    exact.Blaker(),
    unconditional.ChanZhang(),
    unconditional.AgrestiMin(),
    unconditional.SantnerSnell(),
    Tdas(),
    classical.MantelHaenszel(),
    classical.InverseVariance(),
    classical.DerSimonianLaird(),
    classical.Hksj(),
    compliance.Combined(),
    compliance.ComplierWald(),
    compliance.ComplierLog(),
    compliance.ComplierFieller(),
    compliance.ComplierQuadratic(),
    inverse.InverseLogRestricted(),
    inverse.InverseLog(),
    inverse.InverseFieller(),
    inverse.InverseFiellerRestricted(),
)

DEFAULTS = {INDEPENDENT: "scas", STRATIFIED: "scas", COMPLIANCE: "combined", INVERSE: "log-rmle"}

# Another name, the method it stands for, and the measures for which it does.
ALIASES: dict[str, tuple[str, tuple[str, ...]]] = {
    "miettinen-nurminen": ("mn", EVERY_MEASURE),
    "koopman": ("score", EVERY_MEASURE),
    "mee": ("score", EVERY_MEASURE),
    "farrington-manning": ("score", EVERY_MEASURE),
    "wilson": ("score", ("risk", "rate")),
    "katz": ("wald", ("RR",)),
    "woolf": ("wald", ("OR",)),
    "agresti-caffo": ("add-2", ("RD",)),
    "newcombe": ("mover-wilson", EVERY_MEASURE),
    "chan-zhang": ("exact", ("RR", "RD")),
    "clopper-pearson": ("exact", ("risk",)),
    "garwood": ("exact", ("rate",)),
}

_NEEDS = {
    INDEPENDENT: "a formula without strata(), received() or inverse_sampling()",
    STRATIFIED: "strata() in the formula",
    COMPLIANCE: "received() in the formula",
    INVERSE: "inverse_sampling() in the formula",
}


def serving(measure: Measure, design: str) -> list[Estimator]:
    """The named methods for this measure and design."""
    return [m for m in METHODS if measure.name in m.measures and design in m.designs]


def find_method(method: object, measure: Measure, design: str) -> Estimator:
    """The estimator that `method` names or is, if it serves this measure and design."""
    able = serving(measure, design)
    choices = f"For {measure.name} here, choose from {listing((m.name for m in able), most=40)}."
    if isinstance(method, type) and issubclass(method, Estimator):
        raise MethodError(f"method= takes an instance. Write {method.__name__}(), with brackets.")
    if isinstance(method, Estimator):
        name, named = method.name, [method]
    elif isinstance(method, str | None):
        name = spelling(DEFAULTS[design] if method is None else method)
        canonical, measures = ALIASES.get(name, (name, EVERY_MEASURE))
        # Lui's and Ip's methods share some names with the usual ones, but none of their aliases.
        fits = measure.name in measures and (
            name == canonical or design in (INDEPENDENT, STRATIFIED)
        )
        if not fits:
            raise MethodError(f'Method "{name}" does not serve {measure.name} here. {choices}')
        named = [m for m in METHODS if m.name == canonical]
    else:
        raise MethodError(f"method= takes a name or an Estimator, not {quoted(method)}. {choices}")
    if not named:
        hint = did_you_mean(name, [*(m.name for m in METHODS), *ALIASES])
        raise MethodError(f"There is no method {quoted(method)}.{hint} {choices}")
    for candidate in named:
        if measure.name in _names(candidate.measures) and design in _names(candidate.designs):
            return candidate
    if any(design in m.designs for m in named):
        raise MethodError(f'Method "{name}" does not serve {measure.name}. {choices}')
    needs = " or ".join(dict.fromkeys(_NEEDS.get(d, d) for m in named for d in _names(m.designs)))
    raise MethodError(
        f'Method "{name}" does not serve the {design} design: it needs {needs}. {choices}'
    )


def _names(declared: object) -> tuple[str, ...]:
    """A user's `measures = ("RR")` is a string, in which "RR" would also be found in "IRR"."""
    return (declared,) if isinstance(declared, str) else tuple(declared)  # type: ignore[arg-type]
