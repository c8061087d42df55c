"""Checks that the lengths and times of a plan are plausible, which they are not in a wrong unit."""

from dataclasses import replace

from ....errors import Message
from .inputs import Pods
from .result import Plan

# The ranges of real installations, with a wide margin: the pitch in metres, the speed in metres a
# second, and the mean pick time in seconds.
_PITCHES = (0.1, 3)
_SPEEDS = (0.03, 3)
_PICK_TIMES = (1, 900)
# The metres that a carousel moves during a mean pick. They do not depend on the unit of time.
_TRAVELS = (0.15, 150)
_REMEDY = (
    "give the pitch in metres, the speed in metres a second and the pick time in seconds; the "
    "command also takes units, as in --pitch 24in --speed 80ft/min"
)


def doubt_about_units(pods: Pods, mean_pick: float) -> Message | None:
    """Return a doubt if the pitch, the speed and the pick time suit no unit of time."""
    if not _PITCHES[0] <= pods.pitch <= _PITCHES[1]:
        cause = f"a pitch of {pods.pitch:g} m from one carrier to the next is unlikely"
    elif mean_pick and not _TRAVELS[0] <= pods.speed * mean_pick <= _TRAVELS[1]:
        cause = (
            f"at a speed of {pods.speed:.3g}, a carousel moves {pods.speed * mean_pick:.3g} m "
            f"during a mean pick of {mean_pick:.3g}, which is unlikely"
        )
    else:
        return None
    return Message(cause, remedy=_REMEDY, level="doubt")


def checked_as_seconds(plan: Plan) -> Plan:
    """Return the plan with the further doubt that may arise if its times are in seconds.

    `plan` takes times in any unit, but its reports are in seconds.
    """
    speed, mean_pick = plan.pods.speed, plan.mean_pick
    if doubt_about_units(plan.pods, mean_pick) in plan.messages:
        return plan
    if not _SPEEDS[0] <= speed <= _SPEEDS[1]:
        cause = f"a speed of {speed:.3g} m/s is unlikely for a carousel"
    elif mean_pick and not _PICK_TIMES[0] <= mean_pick <= _PICK_TIMES[1]:
        cause = f"a mean pick time of {mean_pick:.3g} s is unlikely"
    else:
        return plan
    return replace(plan, messages=(Message(cause, remedy=_REMEDY, level="doubt"), *plan.messages))
