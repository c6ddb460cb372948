"""`python -m features.extract`: write a table of features, one row for each day."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gcsched.cli import options
from gcsched.support.command import run


def main(
    instances: Annotated[list[str], Argument(metavar="INSTANCES...", help="Files, folders or globs.")],
    out: Annotated[Path, Option(metavar="FILE", help="The CSV file to write.")] = Path("features.csv"),
    feature_set: Annotated[
        str, Option(metavar="NAME", help="paper, standard, or probing, which adds three very short solves.")
    ] = "standard",
    origins: Annotated[bool, Option("--origins", help="Add a column that tells which days are twins.")] = False,
    shop: options.ShopOption = None,
) -> None:
    """Describe each day by the numbers that a selector sees."""
    from features.extraction import write_features

    days, features = write_features(instances, out, shop=shop, feature_set=feature_set, origins=origins)
    print(f"Wrote {out}: {features} features of {days} day{'s' * (days != 1)}")


if __name__ == "__main__":
    run(main, "python -m features.extract")
