"""An executed notebook as a self-contained HTML report, without its code."""

import copy
from html import escape
from typing import Any

import mgkit

_CSS = """
body {font: 16px/1.55 system-ui, "Segoe UI", Roboto, sans-serif; color: #222; margin: 0}
main {max-width: 58rem; margin: 0 auto; padding: 1.5rem 1.25rem 3rem}
h1 {font-size: 1.8rem; line-height: 1.2; margin: .6em 0}
h2 {font-size: 1.25rem; margin: 1.8em 0 .4em; border-bottom: 1px solid #ddd}
h4 {margin: 1em 0 .3em}
p {margin: .7em 0}
p.lead {font-size: 1.2rem; background: #eaf3fa; border-left: 5px solid #0072b2; padding: .7em 1em}
table {border-collapse: collapse; margin: .8em 0; font-size: .92rem; border: 0;
  font-variant-numeric: tabular-nums; display: block; overflow-x: auto}
th, td {padding: .3em 1.1em .3em 0; border: 0; border-bottom: 1px solid #e4e4e4;
  text-align: left}
thead th {border-bottom: 2px solid #999}
table.dataframe thead th {text-align: left}
img {max-width: 100%; height: auto}
pre {white-space: pre-wrap}
a {color: #0072b2}
footer {margin-top: 3rem; color: #595959; font-size: .85rem}
.anchor-link, .prompt {display: none}
@page {margin: 15mm}
@media print {
  html {font-size: 12px}
  body {font-size: 12px}
  img {max-width: 88%}
  main {padding: 0}
  table {display: table; font-size: .95em}
  img, tr {break-inside: avoid}
  h2, h4, .text_cell {break-after: avoid}
}
"""


def page(title: str, body: str) -> str:
    """Return a whole page around some HTML."""
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_CSS}</style></head>\n<body><main>{body}"
        f"<footer>Made with mgkit {mgkit.__version__}.</footer></main></body></html>\n"
    )


def report_of(notebook: Any, title: str) -> str:
    """Return a notebook's text and output, less the cells tagged ``not-in-report``."""
    from nbconvert import HTMLExporter

    shown = copy.deepcopy(notebook)
    shown.cells = [c for c in shown.cells if "not-in-report" not in c.metadata.get("tags", [])]
    for cell in shown.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if _is_for_readers(output)]
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input=True,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        embed_images=True,
    )
    return page(title, exporter.from_notebook_node(shown)[0])


def _is_for_readers(output: Any) -> bool:
    """Return whether an output belongs in a report: warnings and widgets do not."""
    is_widget = "application/vnd.jupyter.widget-view+json" in output.get("data", {})
    return output.get("name") != "stderr" and not is_widget
