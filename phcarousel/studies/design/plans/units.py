"""Checks that the input of a plan is plausible in metres and seconds."""

from dataclasses import replace

from ....errors import Message
from .result import Plan

# The range of the seconds that a real carousel takes from one carrier to the next.
_PLAUSIBLE_STEP_SECONDS = (0.1, 30)


def checked_as_seconds(plan: Plan) -> Plan:
    """Return the plan with the further doubts that arise if its times are in seconds.

    `plan` takes times in any unit, but its reports are in seconds.
    """
    design = plan.chosen
    step = design.revolution / design.carriers
    shortest, longest = _PLAUSIBLE_STEP_SECONDS
    if shortest <= step <= longest:
        return plan
    doubt = Message(
        f"a carousel takes {step:.3g} s from one carrier to the next, which is unlikely",
        remedy="give --pitch in metres, and --speed in metres a second",
        level="doubt",
    )
    return replace(plan, messages=(doubt, *plan.messages))
