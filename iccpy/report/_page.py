"""Put a report's markup into one HTML page that needs no network."""

import base64
import hashlib
import html
import re
from importlib import resources

from .._text.labels import visible
from ._files import GENERATOR

# The page's only script. The policy lets the browser run this text and no other.
_COPY = (
    "getSelection().selectAllChildren(this.parentNode.nextElementSibling);"
    "this.textContent=document.execCommand('copy')?'Copied':'Now press Ctrl+C'"
)
_COPY_HASH = base64.b64encode(hashlib.sha256(_COPY.encode()).digest()).decode()
_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    f"script-src 'unsafe-hashes' 'sha256-{_COPY_HASH}'"
)
_BUTTON = f'<p class="copy"><button onclick="{_COPY}">Copy the paragraph</button></p>'


def _with_contents(body: str) -> str:
    """Give each section an anchor, and list the sections under the subtitle."""
    links: list[str] = []

    def anchored(heading: re.Match[str]) -> str:
        anchor = f"section-{len(links) + 1}"
        links.append(f'<li><a href="#{anchor}">{heading[1]}</a></li>')
        return f'<h2 id="{anchor}">{heading[1]}</h2>'

    body = re.sub(r"<h2>(.*?)</h2>", anchored, body)
    contents = f'<nav aria-label="Contents"><ol>{"".join(links)}</ol></nav>' if links else ""
    return body.replace("</p>", f"</p>\n{contents}", 1)


def document(title: str, body: str) -> str:
    style = (resources.files(__package__) / "style.css").read_text(encoding="utf-8")
    title = html.escape(visible(title))
    body = _with_contents(body).replace("<blockquote>", f"{_BUTTON}<blockquote>")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
{GENERATOR}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>
{style}</style>
</head>
<body>
<main>
<h1>{title}</h1>
{body}
</main>
</body>
</html>
"""
