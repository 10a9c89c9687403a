"""The templates of the report and the explorer. Whatever they are given is escaped."""

from functools import cache

import jinja2


@cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("popfutures.site", "assets")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return pages.get_template(name)
