"""Write claims.xes: 40 made-up insurance claims, a few of them mishandled. Usage: python make_claims.py FILE."""

import random
import sys
from dataclasses import replace

from monitor import Case, Event, Log, write_log

HOUR = 3600
MARCH_2024 = 1_709_280_000


def make_claim(number: int, rng: random.Random) -> Case:
    """Return one claim, from its registration to its notice."""
    amount = rng.randrange(200, 5000, 100)
    assessor, approver, payer = rng.sample([f"clerk{each}" for each in range(1, 7)], 3)
    # Until the end, an event's time is the hours since the event before.
    steps = [Event("Register", 0, {"amount": amount, "org:resource": "portal"})]
    if rng.random() < 0.9:
        steps.append(Event("Assess", rng.randint(2, 60), {"org:resource": assessor}))
    decision = "Approve" if rng.random() < 0.75 else "Reject"
    decider = assessor if rng.random() < 0.08 else approver
    steps.append(Event(decision, rng.randint(4, 140), {"org:resource": decider}))
    steps.append(Event("Notify", rng.randint(1, 30), {"org:resource": "portal"}))
    if decision == "Approve" or rng.random() < 0.1:
        shares = rng.choices([[1], [2, 2], [2, 2, 2]], [6, 3, 1])[0]
        steps += [Event("Pay", rng.randint(2, 50), {"paid": amount // each, "org:resource": payer}) for each in shares]
    time, events = MARCH_2024 + number * 9 * HOUR, []
    for step in steps:
        time += int(step.time or 0) * HOUR
        events.append(replace(step, time=time))
    return Case(f"claim{number}", tuple(events), {"tier": rng.choice(["gold", "basic", "basic"])})


if __name__ == "__main__":
    generator = random.Random(4)
    write_log(Log.from_cases(make_claim(number, generator) for number in range(1, 41)), sys.argv[1])
