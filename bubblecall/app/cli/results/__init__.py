"""`bubblecall results`: the questions that the pages answer, asked of a folder of results."""

import typer

from bubblecall.app.cli.results import analyses, variants

app = typer.Typer(help="Filter, analyse and export the results of a run.", no_args_is_help=True, add_completion=False)
app.command()(analyses.summary)
app.command()(variants.variants)
app.command()(variants.show)
app.command()(analyses.differences)
app.command()(analyses.relatedness)
app.command()(analyses.markers)
app.command()(analyses.compare)
app.command()(variants.export)
