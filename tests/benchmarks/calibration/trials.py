"""Simulated trials with a known truth.

Each function takes a random generator and a number of trials, and returns them stacked in one frame
with a column `trial`. Arm 0 is the control.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, logit


def treated(control, measure, effect):
    """The risk or rate that has this effect against the control's."""
    if measure in ("RD", "IRD"):
        return control + effect
    if measure == "OR":
        return expit(logit(control) + np.log(effect))
    return control * (1 - effect if measure == "VE" else effect)


def units(runs, sizes):
    """A row for each subject or cluster, numbered within its trial, in arms of these sizes."""
    arm = np.repeat(np.arange(len(sizes)), sizes)
    trial, unit = np.indices((runs, len(arm))).reshape(2, -1)
    return pd.DataFrame({"trial": trial, "id": unit, "arm": arm[unit]})


def binomial(rng, runs, sizes, risks):
    """Counts by arm and stratum. `sizes` and `risks` have a row an arm and a column a stratum."""
    sizes, risks = np.broadcast_arrays(np.c_[sizes], np.c_[risks])
    trial, arm, stratum = np.indices((runs, *sizes.shape)).reshape(3, -1)
    n = sizes[arm, stratum]
    events = rng.binomial(n, risks[arm, stratum])
    return pd.DataFrame({"trial": trial, "arm": arm, "stratum": stratum, "events": events, "n": n})


def with_subgroup(rng, runs, sizes, risks, levels):
    """As `binomial`, with the columns dealt in turn to a factor's levels, and then to strata."""
    data = binomial(rng, runs, sizes, risks)
    return data.assign(level=data.stratum % levels, stratum=data.stratum // levels)


def recurrent(rng, runs, sizes, rates, dispersion, follow_up=(0.5, 1.5)):
    """Each subject's number of events, whose variance is μ + dispersion × μ².

    `rates` has a row an arm and a column a stratum. The stratum is also a covariate.
    """
    rates = np.c_[rates]
    data = units(runs, sizes)
    data["stratum"] = data.id % rates.shape[1]
    data["years"] = rng.uniform(*follow_up, len(data))
    frailty = rng.gamma(1 / dispersion, dispersion, len(data)) if dispersion else 1
    data["events"] = rng.poisson(rates[data.arm, data.stratum] * data.years * frailty)
    return data


def clusters(rng, runs, counts, risks, correlations):
    """Beta-binomial counts in clusters of 10 to 50 subjects."""
    data = units(runs, counts)
    risk = np.array(risks)[data.arm]
    concentration = 1 / np.array(correlations)[data.arm] - 1
    data["n"] = rng.integers(10, 51, len(data))
    data["events"] = rng.binomial(
        data.n, rng.beta(risk * concentration, (1 - risk) * concentration)
    )
    return data


def split_clusters(rng, runs, counts, differences):
    """Clusters with 20 subjects in each level of a factor, whose risk differences are given."""
    data = units(runs, counts)
    data["risk"] = rng.uniform(0.1, 0.6, len(data))
    data = pd.concat([data.assign(level=level) for level in range(len(differences))])
    risk = data.risk + data.arm * np.array(differences)[data.level]
    return data.assign(n=20, events=rng.binomial(20, risk))


def pairs(rng, runs, size, cells):
    """Counts of pairs. `cells` has the chances of both, after only, before only and neither."""
    trial, cell = np.indices((runs, 4)).reshape(2, -1)
    count = rng.multinomial(size, cells, runs).ravel()
    return pd.DataFrame({"trial": trial, "after": cell < 2, "before": cell % 2 == 0, "n": count})


def logistic(rng, runs, size, intercepts, covariates):
    """Subjects whose log odds is the arm's intercept plus a standard normal sum of covariates."""
    data = units(runs, [size] * len(intercepts))
    values = rng.normal(size=(covariates, len(data)))
    score = np.array(intercepts)[data.arm] + values.sum(axis=0) / np.sqrt(covariates)
    columns = {f"x{i}": column for i, column in enumerate(values)}
    return data.assign(event=rng.random(len(data)) < expit(score), **columns)


def marginal_risk(intercept):
    """The true risk of an arm of `logistic`, by quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    return weights @ expit(intercept + nodes) / weights.sum()


def compliance(rng, runs, size, share, risks):
    """Only compliers in arm 1 take the treatment. `risks`: treated, untreated complier, refuser."""
    data = units(runs, [size, size])
    complies = rng.random(len(data)) < share
    data["took"] = complies & (data.arm == 1)
    risk = np.select([data.took, complies], risks[:2], risks[2])
    return data.assign(event=rng.random(len(data)) < risk)


def inverse(rng, runs, events, risks):
    """Arms that enrol until they have this number of events."""
    data = units(runs, [1, 1])
    others = rng.negative_binomial(events, np.array(risks)[data.arm])
    return data.assign(events=events, n=events + others)


def pooled_studies(rng, runs, sizes, risks):
    """Subjects of several studies, each with its own allocation and one risk for both arms."""
    studies = [
        units(runs, own).assign(STUDYID=f"study {i}", risk=risk)
        for i, (own, risk) in enumerate(zip(sizes, risks, strict=True))
    ]
    data = pd.concat(studies, ignore_index=True)
    return data.assign(USUBJID=data.index, events=1 * (rng.random(len(data)) < data.risk))


def first_events(rng, runs, size, days, share, mean_onset):
    """Subjects exposed for their arm's `days`. A share of them has an event, if there is time."""
    data = units(runs, [size, size])
    data["days"] = np.array(days)[data.arm]
    data["onset"] = np.ceil(rng.exponential(mean_onset, len(data)))
    had = (rng.random(len(data)) < share) & (data.onset <= data.days)
    return data.assign(USUBJID=data.index, events=1 * had)


def repeated_events(rng, runs, size, rate, dispersion):
    """As `recurrent`, with the columns of a safety population."""
    data = recurrent(rng, runs, [size, size], [rate, rate], dispersion)
    return data.assign(USUBJID=data.index, days=data.years * 365.25)


def imputed(rng, runs, size, intercepts, copies):
    """The counts of imputed copies. Dropout is higher with a poor covariate, and in arm 1.

    Each copy draws the risk of each arm and fifth of the covariate from its Jeffreys posterior.
    """
    data = logistic(rng, runs, size, intercepts, covariates=1)
    data["fifth"] = np.digitize(data.x0, [-0.84, -0.25, 0.25, 0.84])
    data["lost"] = rng.random(len(data)) < expit(-0.9 + 0.8 * data.arm - 0.4 * data.fifth)
    data = data.assign(seen=~data.lost, events=data.event & ~data.lost)
    cells = data.groupby(["trial", "arm", "fifth"], as_index=False)[
        ["events", "seen", "lost"]
    ].sum()
    stack = pd.concat(cells.assign(copy=copy + 1) for copy in range(copies))
    risk = rng.beta(stack.events + 0.5, stack.seen - stack.events + 0.5)
    events = stack.events + rng.binomial(stack.lost, risk)
    return stack.assign(events=events, n=stack.seen + stack.lost)


def two_endpoints(rng, runs, size, risks):
    """Counts of responders, and of the six in ten among them who are also in remission."""
    response = binomial(rng, runs, [size] * len(risks), risks).assign(endpoint=1)
    remission = response.assign(endpoint=2, events=rng.binomial(response.events, 0.6))
    return pd.concat([response, remission])
