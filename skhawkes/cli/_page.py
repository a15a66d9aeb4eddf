"""One page that holds a whole fit, with no script and nothing to fetch."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape

from skhawkes.cli._figures import Picture
from skhawkes.cli._tables import Table, rounded

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>skhawkes report</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 75rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
h3, figcaption { font-size: 1rem; font-weight: 600; margin: 2rem 0 .5rem }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2rem 1.5rem }
dt { color: #555 } dd { margin: 0; overflow-wrap: anywhere }
.warning { background: #fff4dc; border-left: 4px solid #e08a00; padding: .5rem 1rem }
.scroll { overflow: auto; max-height: 40rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .7rem; text-align: right; white-space: nowrap }
tbody tr:nth-child(odd) { background: #f3f5f7 }
figure { margin: 0 } img { max-width: 100% }
</style>
<h1>What triggers what</h1>
"""


def page(
    facts: Mapping[str, str],
    warnings: Sequence[str],
    tables: Sequence[Table],
    pictures: Sequence[Picture],
) -> str:
    parts = [_HEAD, "<dl>"]
    parts += [f"<dt>{escape(name)}</dt><dd>{escape(fact)}</dd>" for name, fact in facts.items()]
    parts += ["</dl>", *(f'<p class="warning">{escape(each)}</p>' for each in warnings)]
    parts.append("<h2>Tables</h2>")
    for table in tables:
        body = rounded(table).to_html(border=0, escape=True)
        parts.append(f'<h3>{escape(table.title)}</h3><div class="scroll">{body}</div>')
    parts += ["<h2>Figures</h2>"] * bool(pictures)
    for _, caption, png in pictures:
        source = f"data:image/png;base64,{b64encode(png).decode()}"
        parts.append(
            f"<figure><figcaption>{escape(caption)}</figcaption>"
            f'<img alt="{escape(caption)}" src="{source}"></figure>'
        )
    return "\n".join([*parts, "</html>\n"])
