"""`comk show`."""

from comk_tui.cli import summary
from comk_tui.cli.output import Output
from comk_tui.results.catalogue import read_entry
from comk_tui.results.folder import RunFolder


def show(reference: str, json: bool, plots: bool | None) -> None:
    output, folder = Output(), RunFolder.find(reference)
    entry = read_entry(folder)
    status = entry.status
    result = None if status in ("running", "interrupted", "failed") else folder.result()
    if json:
        output.json(summary.as_json(folder, status, result, entry.message))
    elif result is not None:
        tables = f"Tables, for comk export --table: {', '.join(result.tables)}"
        summary.show_result(output, folder, result, plots=plots, remarks=[tables])
        for warning in result.warnings:
            output.warning(warning)
        if result.failure:
            output.error(result.failure)
    else:
        output.line(
            f"{folder.path} is {status}" if status != "failed" else f"{folder.path} failed", "bold"
        )
        for line in filter(None, [*entry.stage_lines, entry.message]):
            output.line(f"  {line}")
        if status == "interrupted":
            output.line(f"To go on: comk resume {folder.path}")
