"""The options of the command plan that describe the pod, its designs and the pick time.

Each `bundle` is a decorator that passes its options to the command as one dict argument.
"""

from ..simulation.batches.estimate import TURNINGS
from ..simulation.path import POLICIES
from .bundles import bundle, bundled
from .help_groups import HelpGroup
from .parameter_types import HyphenChoice, Measure, NumberList, TimeDistribution
from .pick_time import MEAN, SCV
from .station_options import constant_walk_as_number

line_time_options = bundle(
    "line_time",
    MEAN,
    SCV,
    bundled(
        HelpGroup.PICK_TIME,
        "--picks",
        metavar="FILE",
        help="File with a saved model, or with measured pick times of single lines.",
    ),
    bundled(
        HelpGroup.PICK_TIME,
        "--column",
        multiple=True,
        metavar="COLUMN",
        help="Column of the times in --picks. Repeat it to pool columns.",
        default_text="the only column of durations",
    ),
    bundled(
        HelpGroup.PICK_TIME,
        "--unit",
        metavar="UNIT",
        help="Unit of the times in --picks, such as ms or min.",
        default_text="s",
    ),
    bundled(
        HelpGroup.PICK_TIME,
        "--longest",
        type=float,
        metavar="SECONDS",
        help="Treat longer times in --picks as breaks, and leave them out.",
        default_text="no limit",
    ),
)

pod_options = bundle(
    "pod",
    bundled(
        HelpGroup.STATION,
        "--carriers",
        type=int,
        metavar="N",
        required=True,
        help="Number of carriers in all.",
    ),
    bundled(
        HelpGroup.STATION,
        "--pickers",
        type=int,
        metavar="N",
        help="Number of pods, each with its own picker and its part of the carriers and items.",
        default_text="1",
    ),
    bundled(
        HelpGroup.STATION,
        "--pitch",
        type=Measure(is_speed=False),
        metavar="METRES",
        required=True,
        help="Distance from one carrier to the next, in metres or with a unit, as in 24in.",
    ),
    bundled(
        HelpGroup.STATION,
        "--speed",
        type=Measure(is_speed=True),
        required=True,
        help="Speed of a carousel, in metres a second or with a unit, as in 24m/min or 80ft/min.",
    ),
    bundled(
        HelpGroup.STATION,
        "--items-per-carrier",
        type=int,
        metavar="N",
        help="Number of items that a carrier holds.",
        default_text="no limit",
    ),
    bundled(
        HelpGroup.DESIGNS,
        "--max-carriers",
        type=int,
        metavar="N",
        help="Leave out designs in which a carousel has more carriers than this.",
        default_text="no limit",
    ),
    bundled(
        HelpGroup.DESIGNS,
        "--carousels",
        type=NumberList(),
        help="Numbers of carousels in a pod to compare.",
        default_text="1,2,3,4",
    ),
    bundled(
        HelpGroup.DESIGNS,
        "--batch",
        type=NumberList(),
        help="Batch sizes to compare, in orders.",
        default_text="1,2,4,8,16",
    ),
    bundled(
        HelpGroup.STATION,
        "--walk",
        type=TimeDistribution(),
        help="Time to walk to another carousel, in seconds: a number, MEAN,scv=SCV, or a file of "
        "times or with a saved model.",
        default_text="0",
    ),
    bundled(
        HelpGroup.STATION,
        "--start-stop",
        type=float,
        metavar="SECONDS",
        help="Extra time that each rotation takes to start and stop.",
        default_text="0",
    ),
    bundled(
        HelpGroup.STATION,
        "--changeover",
        type=float,
        metavar="SECONDS",
        help="Extra time that the picker spends on each order.",
        default_text="0",
    ),
    bundled(
        HelpGroup.STATION,
        "--strategy",
        type=HyphenChoice(TURNINGS),
        help="Whether a carousel turns to its nearest stop, or always in one direction.",
        default_text="nearest",
    ),
    bundled(
        HelpGroup.STATION,
        "--policy",
        type=HyphenChoice(list(POLICIES)),
        help="Whether the picker serves the carousels in turn, or the one that is ready first.",
        default_text="first_ready",
    ),
    bundled(
        HelpGroup.STATION,
        "--look-ahead/--no-look-ahead",
        help="Whether a carousel that has finished a batch turns to the next batch at once.",
        default_text="look-ahead",
    ),
    convert=constant_walk_as_number,
)
