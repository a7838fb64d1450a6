"""`comk reproduce`."""

import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rich.text import Text

from comk_tui.cli.running import Session
from comk_tui.errors import ComkError, InputError
from comk_tui.files import parse_toml, read_text, write_whole
from comk_tui.paper.claims import check_claims
from comk_tui.paper.figures import FIGURES, QUICK
from comk_tui.paper.verdicts import RULE, Claim
from comk_tui.results.folder import DEFAULT_ROOT, RunFolder
from comk_tui.results.result import strict
from comk_tui.runner.job import Job, load_job
from comk_tui.runner.library import shipped_experiments

_STYLES = {"reproduced": "green", "not reproduced": "bold red", "undecided": "yellow"}


def reproduce(session: Session, out: Path | None, quick: bool) -> int:
    """A claim that does not hold is a result, not a failure, so the exit code is then still 0."""
    root = out or DEFAULT_ROOT / time.strftime("reproduce-%Y%m%d-%H%M%S")
    files = shipped_experiments()
    jobs = {
        n: load_job(files[name], QUICK.get(n) if quick else None) for n, name in FIGURES.items()
    }
    session.placement.check(jobs[min(jobs)])
    folders = _folders(root, jobs)
    finished = [folder for folder in folders.values() if folder.status() == "done"]
    pending = [(jobs[n], folder) for n, folder in folders.items() if folder not in finished]
    for outcome in session.outcomes(pending, finished):
        if outcome.status != "done":
            again = f"comk reproduce --out {root}{' --quick' * quick}"
            session.output.error(f"{outcome.folder.path}: {outcome.message}. To go on: {again}")
            if session.json:
                session.output.json(
                    {"status": outcome.status, "run_dir": str(root), "results": None}
                )
            return outcome.exit_code

    from comk_tui.paper.binning import dependence_on_bins, fits_on_other_bins
    from comk_tui.paper.report import html_report

    results = {number: folder.result() for number, folder in folders.items()}
    fits = fits_on_other_bins(jobs[11].experiment, results[11])
    on_bins = dependence_on_bins(fits)
    claims, report = check_claims(results, on_bins), root / "report.html"
    figures = {
        n: (job.experiment.settings.description, job.name, results[n]) for n, job in jobs.items()
    }
    try:
        write_whole(report, html_report(claims, figures, quick, fits))
    except OSError as error:
        raise ComkError(f"cannot write {report}: {error.strerror}") from None
    _print(session, claims, report, [fit._asdict() for fit in fits], on_bins)
    return 0


def _folders(root: Path, jobs: dict[int, Job]) -> dict[int, RunFolder]:
    """New folders, or those that the same command left."""
    folders = {number: RunFolder(root / job.name) for number, job in jobs.items()}
    new = [number for number, folder in folders.items() if not folder.experiment_file.exists()]
    if len(new) == len(jobs):
        RunFolder.check_free(root)
    for number in jobs.keys() - new:
        path = folders[number].experiment_file
        stored, wanted = (
            parse_toml(text) for text in (read_text(path), jobs[number].files[path.name])
        )
        if stored != wanted:
            raise InputError(
                "has other settings; match its --quick, or use a new --out", file=str(path)
            )
    for number in new:
        RunFolder.create(jobs[number].name, jobs[number].files, folders[number].path)
    return folders


def _print(
    session: Session,
    claims: Sequence[Claim],
    report: Path,
    fits: list[dict[str, Any]],
    on_bins: str,
) -> None:
    output = session.output
    if session.json:
        rows = [
            {"figure": c.figure, "claim": c.statement, "paper": c.wanted.text, "value": c.value}
            | {"value_se": c.error or None, "unit": c.unit, "verdict": c.verdict, "note": c.note}
            for c in claims
        ]
        results = {"report": str(report), "claims": strict(rows), "bins": strict(fits)}
        output.json({"status": "done", "run_dir": str(report.parent), "results": results})
        return
    table: list[list[str | Text]] = [["fig", "claim", "paper", "ours", "verdict"]]
    for claim in claims:
        verdict = Text(claim.verdict, _STYLES[claim.verdict])
        table.append([str(claim.figure), claim.statement, claim.wanted.text, claim.ours, verdict])
    output.table(table, header=True)
    tally = ", ".join(f"{n} {verdict}" for verdict, n in Counter(c.verdict for c in claims).items())
    output.line(f"\n{RULE}", "dim")
    output.line(f"\n{on_bins}")
    output.line(f"\n{tally}. The figures, and notes on the claims: {report}")
