"""A simulated trial whose arms and groups differ in size, so that a swap of two shows.

The data come from `random.random`, whose sequence Python keeps from version to version.
After an intended change of wording, run `pytest tests/snapshots --snapshot-update` and read the
difference.
"""

import random

import pandas as pd
import pytest

# Each arm's dose, number of subjects and risk of a response.
ARMS = {"Placebo": (0, 53, 0.25), "Low": (5, 64, 0.4), "High": (20, 78, 0.6)}
# Each term's body system, and its risk under placebo and at the highest dose.
TERMS = {
    "Nausea": ("Gut", 0.1, 0.45),
    "Vomiting": ("Gut", 0.02, 0.05),
    "Headache": ("Nerves", 0.45, 0.3),
    "Dizziness": ("Nerves", 0.05, 0.2),
}


@pytest.fixture(scope="session")
def subjects():
    """One row a subject, with a few missing responses."""
    draw = random.Random(3).random
    rows = []
    for arm, (dose, size, risk) in ARMS.items():
        for _ in range(size):
            response = "Y" if draw() < risk else "N"
            rows.append(
                {
                    "id": f"S{len(rows):03}",
                    "arm": arm,
                    "dose": dose,
                    "sex": "F" if draw() < 0.6 else "M",
                    "site": ["East", "North", "West"][int(3 * draw() ** 1.4)],
                    "age": 30 + int(50 * draw()),
                    "days": 120 + int(240 * draw()),
                    "falls": int(4 * draw() * (1 - risk)),
                    "response": None if draw() < 0.05 else response,
                }
            )
    frame = pd.DataFrame(rows)
    return frame.assign(years=frame.days / 365.25)


@pytest.fixture(scope="session")
def events(subjects):
    """One row an adverse event. A subject may have the same term twice."""
    draw = random.Random(4).random
    rows = []
    for subject in subjects.itertuples():
        for term, (system, lowest, highest) in TERMS.items():
            if draw() >= lowest + (highest - lowest) * subject.dose / 20:
                continue
            for _ in range(2 if draw() < 0.3 else 1):
                rows.append(
                    {
                        "id": subject.id,
                        "system": system,
                        "term": term,
                        "day": 1 + int(subject.days * draw()),
                        "severity": ["Mild", "Moderate", "Severe"][int(3 * draw() ** 2)],
                        "serious": "Y" if draw() < 0.15 else "N",
                    }
                )
    return pd.DataFrame(rows)
