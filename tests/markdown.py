"""Tables for the manual's generated pages."""

from popfutures.site.prose import as_text


def markdown(table, spec=".1f"):
    """A frame as a Markdown table, with its index as the first column."""
    rules = ["---:" if table[name].dtype.kind == "f" else "---" for name in table]
    rows = [[table.index.name or "", *table.columns], ["---", *rules]]
    rows += [[name, *(as_text(v, spec) for v in row)] for name, row in table.iterrows()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)
