"""The commands and their options. Each hands over at once to the module that does the work."""

import contextlib
import gc
import os
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from comk_tui import __version__, limits
from comk_tui.errors import ComkError
from comk_tui.process import limit_blas_threads

app = typer.Typer(
    help="Exact simulation and slow-manifold reduction of stochastic gene circuits.",
    epilog="Start with: comk run fit_sigma",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Experiment files, or names of shipped ones.")
]
Run = Annotated[
    str, typer.Argument(metavar="RUN", help="A run folder, its name in ./runs, or 'last'.")
]
Runs = Annotated[
    list[str],
    typer.Argument(metavar="RUN...", help="Run folders, their names in ./runs, or 'last'."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The run folder (default: a new one in ./runs).")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in parameters.k1=3e-4."),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=limits.WORKERS, metavar="N", help="Threads (default: all our cores)."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute on this running Dask cluster.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one object to a line.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="No progress and no plots.")]
Plots = Annotated[
    bool | None,
    typer.Option("--plots/--no-plots", help="Draw the plots (default: only on a terminal)."),
]
Detach = Annotated[bool, typer.Option("--detach", help="Go on in the background, past a logout.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"comk {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    files: Files,
    out: Out = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    quiet: Quiet = False,
    detach: Detach = False,
    plots: Plots = None,
) -> None:
    """Run experiments."""
    from comk_tui.cli.running import Session

    session = Session(workers, scheduler, json, quiet, plots)
    raise typer.Exit(session.run(files, overrides or [], out, detach))


@app.command()
def resume(
    runs: Runs,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    quiet: Quiet = False,
    detach: Detach = False,
    plots: Plots = None,
) -> None:
    """Finish interrupted runs."""
    from comk_tui.cli.running import Session

    raise typer.Exit(Session(workers, scheduler, json, quiet, plots).resume(runs, detach))


@app.command()
def cancel(run: Run) -> None:
    """Stop a live run. It can be resumed."""
    from comk_tui.cli import browsing

    browsing.cancel(run)


@app.command("list")
def list_runs(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to look.")] = Path("runs"),
    experiments: Annotated[
        bool, typer.Option("--experiments", help="List the shipped experiments instead.")
    ] = False,
    json: Json = False,
) -> None:
    """List past and live runs."""
    from comk_tui.cli import browsing

    if experiments:
        browsing.list_experiments(json)
    else:
        browsing.list_runs(folder, json)


@app.command()
def show(run: Run, json: Json = False, plots: Plots = None) -> None:
    """Show a run's results and plots, or how far it has come."""
    from comk_tui.cli import showing

    showing.show(run, json, plots)


@app.command()
def export(
    run: Run,
    table: Annotated[str | None, typer.Option(metavar="NAME", help="Print this as CSV.")] = None,
    tables: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write every table here, as CSV.")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the plots here.")
    ] = None,
    file_format: Annotated[
        str, typer.Option("--format", metavar="png|svg|pdf", help="The figures' format.")
    ] = "png",
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the answer and the figures as one HTML page."),
    ] = None,
) -> None:
    """Export a run's tables, figures or report."""
    from comk_tui.cli import exporting

    exporting.export(run, table, tables, figures, file_format, report)


@app.command()
def check(files: Files, overrides: Overrides = None, json: Json = False) -> None:
    """Validate experiment or model files, without running them."""
    from comk_tui.cli import checking

    raise typer.Exit(checking.check(files, overrides or [], json))


@app.command()
def model(
    reference: Annotated[str, typer.Argument(metavar="NAME_OR_FILE", help="As: comk, gene.toml.")],
    level: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this level's equations, in full.")
    ] = None,
    end: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="How long a trajectory to take time scales along."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Convert it to this .toml or .xml (SBML) file."),
    ] = None,
    json: Json = False,
) -> None:
    """Show a model's reactions, equations and time scales, or convert it."""
    from comk_tui.cli import models

    if out:
        models.convert(reference, out)
    else:
        models.describe(reference, level, end, json)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where.")] = Path()) -> None:
    """Write a commented model and experiment to start from."""
    from comk_tui.cli import models

    models.write_starters(folder)


@app.command()
def reproduce(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to work. Give it again to resume.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer cells and coarser grids.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Reproduce every figure of the paper, and check its claims."""
    from comk_tui.cli import reproducing
    from comk_tui.cli.running import Session

    raise typer.Exit(reproducing.reproduce(Session(workers, scheduler, json, quiet), out, quick))


def main() -> None:
    limit_blas_threads()
    gc.set_threshold(100_000)  # imports make many objects and no garbage; this saves a tenth
    code = 0
    try:
        app(prog_name="comk")
    except SystemExit as stop:
        code = int(stop.code or 0)
    except KeyboardInterrupt:
        code = 128 + signal.SIGINT
    except ComkError as error:
        from comk_tui.cli.output import Output

        Output().error(str(error))
        code = error.exit_code
    except OSError as error:
        with contextlib.suppress(OSError):
            print(f"error: {error}", file=sys.stderr)
        code = 1
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except OSError:
        code = code or 1
    # Not sys.exit, which would wait for a worker in the middle of a long solve or a compilation.
    # Everything is on disk by now.
    os._exit(code)
