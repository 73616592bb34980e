from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

import navfusion
from navfusion.cli.options import Out, Overrides, RunFile, Workers
from navfusion.cli.terminal import progress_bar, show, show_table, warn
from navfusion.records.errors import InputError

if TYPE_CHECKING:
    from navfusion import Study

RunFiles = Annotated[list[Path], Argument(metavar="RUN.yaml...", help="One run file or more.")]

command = Typer(help="Studies of GNSS signals, products and biases.", rich_markup_mode=None)


@command.command()
def quality(run_file: RunFile, out: Out, overrides: Overrides = None) -> None:
    """Signal strength, multipath, completeness, slips, visibility and DOP."""
    show_study(navfusion.study_quality(run_file, out, overrides=overrides or ()), out)


@command.command()
def products(
    orbits: Annotated[
        list[Path],
        Option(
            metavar="FILE", help="SP3, RINEX clocks, navigation or a stream. Repeat it for several files."
        ),
    ],
    against: Annotated[list[Path], Option(metavar="FILE", help="The product to hold it against, likewise.")],
    out: Out,
    antennas: Annotated[
        list[Path] | None, Option(metavar="FILE", help="ANTEX, to join broadcast and precise orbits.")
    ] = None,
) -> None:
    """One product's orbits and clocks against another's."""
    show_study(navfusion.study_products(orbits, against, out, antennas=antennas or ()), out)


@command.command()
def biases(run_files: RunFiles, out: Out, overrides: Overrides = None, workers: Workers = None) -> None:
    """Availability and stability of phase biases; wide-lane and narrow-lane residuals."""
    with progress_bar() as progress:
        study = navfusion.study_biases(
            run_files, out, overrides=overrides or (), workers=workers, progress=progress
        )
    show_study(study, out)


@command.command()
def convergence(
    run_files: RunFiles,
    out: Out,
    window_hours: Annotated[float, Option(metavar="H", help="The length of each cold start.")] = 3.0,
    variants: Annotated[
        list[str] | None,
        Option("--variant", metavar="KEY=VALUE", help="Settings to compare. Repeat it; join keys with `;`."),
    ] = None,
    overrides: Overrides = None,
    workers: Workers = None,
) -> None:
    """Cold starts over windows, logs and settings."""
    with progress_bar() as progress:
        study = navfusion.study_convergence(
            run_files,
            out,
            window_hours=window_hours,
            variants=[
                [part.strip() for part in variant.split(";") if part.strip()] for variant in variants or ()
            ],
            overrides=overrides or (),
            workers=workers,
            progress=progress,
        )
    show_study(study, out)


@command.command()
def isb(
    files: Annotated[list[Path], Argument(metavar="RUN.yaml... | SERIES.csv", help="Runs, or one series.")],
    out: Out,
    model: Annotated[
        str | None, Option(metavar="periodic|arima", help="For a series. [default: periodic]")
    ] = None,
    predict_hours: Annotated[float | None, Option(metavar="H", help="For a series. [default: 24]")] = None,
    overrides: Overrides = None,
    workers: Workers = None,
) -> None:
    """Inter-system biases of runs, or the prediction of a series of them."""
    are_runs = [path.suffix.lower() in (".yaml", ".yml") for path in files]
    if all(are_runs) and model is None and predict_hours is None:
        with progress_bar() as progress:
            study = navfusion.study_isb(
                files, out, overrides=overrides or (), workers=workers, progress=progress
            )
    elif are_runs == [False] and not overrides:
        hours = 24.0 if predict_hours is None else predict_hours
        study = navfusion.predict_isb(files[0], out, model=model or "periodic", hours=hours)  # type: ignore[arg-type]
    else:
        cure = "Give run files, which take --set, or one CSV series, which takes --model and --predict-hours."
        raise InputError("these files and options do not go together", cure)
    show_study(study, out)


@command.command()
def time_transfer(
    first: Annotated[Path, Argument(metavar="A.yaml", help="The run file of one receiver.")],
    second: Annotated[Path, Argument(metavar="B.yaml", help="That of the other.")],
    out: Out,
    overrides: Overrides = None,
    workers: Workers = None,
) -> None:
    """A's clock less B's, with its Allan deviation."""
    with progress_bar() as progress:
        study = navfusion.study_time_transfer(
            first, second, out, overrides=overrides or (), workers=workers, progress=progress
        )
    show_study(study, out)


def show_study(study: "Study", out: Path) -> None:
    from navfusion.report.gnss.common import text_table

    warn(study.warnings)
    show_table(text_table(study.summary["overview"]))
    show(f"Results are in {out}; open {out / f'{study.name}.html'}")
