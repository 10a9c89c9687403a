import html
import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from popfutures.site import notebook
from popfutures.site.prose import fill, some_of


@settings(derandomize=True, deadline=None)
@given(st.text("ab$*_`<>&[]()\\{}|~!/;", min_size=1, max_size=12))
def test_a_name_in_a_sentence_is_shown_as_it_is(name):
    rendered = MarkdownIt().enable("strikethrough").renderInline(fill("In {x}.", {"x": name})[0])
    text = re.sub("</?span>", "", rendered)
    assert "<" not in text and html.unescape(text) == f"In {name}."


def test_a_missing_value_is_an_error_and_never_a_placeholder():
    with pytest.raises(KeyError):
        fill("{lost}", {})


def test_no_count_mixes_digits_and_words():
    for total in range(1, 30):
        for count in range(total + 1):
            phrase = some_of(count, total)
            assert not re.search(
                r"\d of the [a-z]|(?<!none) of the \d", re.sub(r"^\d+ of the \d", "", phrase)
            )


def test_a_captioned_table_has_words_for_headings_and_keeps_names_as_text(monkeypatch):
    shown = []
    monkeypatch.setattr(notebook, "display", lambda bundle, **_: shown.append(bundle))
    frame = pd.DataFrame({"q025": [-1.04]}, pd.Index(["<b>"], name="location"))
    notebook.table(frame, ".1f", caption="In {name}.", name="<i>")
    assert shown[0]["text/plain"] == "In <i>.\nCountry,Lower 95% limit\n<b>,−1.0\n"
    assert not re.search("<[bi]>", shown[0]["text/html"])
