import pytest
from hypothesis import settings

import rrtable as rr

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def nausea():
    return rr.risk_ratio('event ~ arm | control("placebo")', rr.datasets.load("nausea"))


@pytest.fixture(scope="session")
def cisapride():
    return rr.risk_ratio(
        'events/n ~ arm | control("placebo") + strata(study)', rr.datasets.load("cisapride")
    )
