"""One HTML page that needs no other file: the claims, then every figure."""

import base64
from collections.abc import Mapping, Sequence
from html import escape

from comk_tui import __version__
from comk_tui.paper.binning import BinnedFit, dependence_on_bins
from comk_tui.paper.verdicts import RULE, Claim
from comk_tui.plots.figures import render
from comk_tui.results.result import Result

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Competence in Bacillus subtilis, reproduced</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: auto; padding: 1rem }}
table {{ border-collapse: collapse; width: 100% }}
th, td {{ text-align: left; vertical-align: top; padding: .3rem .6rem; border-top: 1px solid #ddd }}
td + td + td {{ white-space: nowrap }}
small {{ display: block; color: #555 }}
img {{ width: 34rem; max-width: 100%; vertical-align: top }}
.reproduced {{ color: #0072b2 }}
.not {{ color: #b34700; font-weight: bold }}
</style>
<h1>A low dimensional approximation for competence in <i>Bacillus subtilis</i></h1>
<p>The figures and claims of Nguyen, Prügel-Bennett and Dasmahapatra (arXiv:1505.02928), as comk
{version} computes them{size}.</p>
<h2>Claims</h2>
<p>{rule}</p>
<table>
<tr><th>Figure<th>Claim<th>The paper<th>Ours<th>Verdict
{claims}
</table>
{bins}
{figures}
</html>
"""


def html_report(
    claims: Sequence[Claim],
    figures: Mapping[int, tuple[str, str, Result]],
    quick: bool,
    fits: Sequence[BinnedFit] = (),
) -> str:
    """Each figure is its title, the name of its experiment, and its result."""
    return _PAGE.format(
        version=__version__,
        size=", <b>at the reduced size of --quick</b>" if quick else "",
        rule=escape(RULE),
        claims="\n".join(map(_row, claims)),
        bins=_bins_section(fits) if fits else "",
        figures="\n".join(_section(number, *figure) for number, figure in figures.items()),
    )


def _row(claim: Claim) -> str:
    return (
        f'<tr><td><a href="#figure-{claim.figure}">{claim.figure}</a>'
        f"<td>{escape(claim.statement)}<small>{escape(claim.note)}</small>"
        f"<td>{escape(claim.wanted.text)}<td>{escape(claim.ours)}"
        f'<td class="{claim.verdict.split()[0]}">{claim.verdict}'
    )


def _bins_section(fits: Sequence[BinnedFit]) -> str:
    rows = (
        f"<tr><td>{escape(fit.bins)}<td>{fit.sigma_k:.4f}<td>{fit.sigma_s:.4f}"
        f"<td>{fit.best_bits:.3f}<td>{fit.printed_bits:.3f}"
        for fit in fits
    )
    head = "<tr><th>Bins in K and S<th>Best σ for K<th>For S<th>Bits there<th>At the printed pair"
    lead = f"<h2>The bins</h2>\n<p>{escape(dependence_on_bins(fits))}</p>"
    return "\n".join([lead, "<table>", head, *rows, "</table>"])


def _section(number: int, title: str, experiment: str, result: Result) -> str:
    heading = title if title.startswith("Figure") else f"Figure {number}: {title}"
    parts = [
        f'<h2 id="figure-{number}">{escape(heading)}</h2>',
        f"<p><code>comk run {escape(experiment)}</code></p>",
        *(f"<small>Warning: {escape(warning)}</small>" for warning in result.warnings),
    ]
    for plot in result.plots:
        image = base64.b64encode(render(plot, "png")).decode()
        parts.append(f'<img alt="{escape(plot.title)}" src="data:image/png;base64,{image}">')
    return "\n".join(parts)
