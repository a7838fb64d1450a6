"""One HTML page that needs no other file: the claims, then each figure's answer and plots."""

from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape

from comk_tui import __version__
from comk_tui.paper.binning import BinnedFit, dependence_on_bins
from comk_tui.paper.verdicts import RULE, Claim
from comk_tui.plots.webpage import html_page, result_html
from comk_tui.results.result import Result

_BODY = """\
<h1>A low dimensional approximation for competence in <i>Bacillus subtilis</i></h1>
<p>The figures and claims of Nguyen, Prügel-Bennett and Dasmahapatra (arXiv:1505.02928), as comk
{version} computes them{size}.</p>
<p class="answer">{tally}</p>
<h2>Claims</h2>
<p>{rule}</p>
<table>
<tr><th>Figure<th>Claim<th>The paper<th>Ours<th>Verdict
{claims}
</table>
{bins}
{figures}
"""


def html_report(
    claims: Sequence[Claim],
    figures: Mapping[int, tuple[str, str, Result]],
    quick: bool,
    fits: Sequence[BinnedFit] = (),
) -> str:
    """Each figure is its title, the name of its experiment, and its result."""
    body = _BODY.format(
        version=__version__,
        size=", <b>at the reduced size of --quick</b>" if quick else "",
        tally=_tally(claims),
        rule=escape(RULE),
        claims="\n".join(map(_row, claims)),
        bins=_bins_section(fits) if fits else "",
        figures="\n".join(_section(number, *figure) for number, figure in figures.items()),
    )
    return html_page("Competence in Bacillus subtilis, reproduced", body)


def _tally(claims: Sequence[Claim]) -> str:
    counts = Counter(claim.verdict for claim in claims)
    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
    return f"Claims checked: {verdicts}."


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
    return (
        f'<h2 id="figure-{number}">{escape(heading)}</h2>\n'
        f"<p><code>comk run {escape(experiment)}</code></p>\n{result_html(result)}"
    )
