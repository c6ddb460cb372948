"""The command-line options of a portfolio, which `portfolio.build` and `experiments.study` share."""

from typing import Annotated

from typer import Option

SizeOption = Annotated[
    int | None, Option(metavar="N", min=1, help="Members of the portfolio. Default: the study's own, else 9.")
]
SeedsOption = Annotated[
    int | None,
    Option(
        metavar="N", min=1, help="Runs of each candidate on each instance. With 2, the report can correct for luck."
    ),
]
SelectorOption = Annotated[
    str | None,
    Option(metavar="NAME", help="default, forest, regression, pairwise or neighbours. Default: the study's own."),
]
FeatureSetOption = Annotated[
    str | None,
    Option(metavar="NAME", help="What the selector sees of a day: standard (the default), paper or probing."),
]
CandidatesOption = Annotated[
    list[str] | None,
    Option("--candidate", metavar="NAME|FILE", help="A further configuration that may become a member. Repeatable."),
]
BaselinesOption = Annotated[
    list[str] | None,
    Option(
        "--baseline",
        metavar="NAME|FILE",
        help="A further configuration only to compare with. Repeatable.",
    ),
]
