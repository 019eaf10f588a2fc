"""What any report does with its text."""

import spicebridge
from spicebridge.report.page import Text, render_page
from spicebridge.report.study import study_page


def test_a_command_is_set_as_code_and_stays_text():
    page = render_page("title", [Text("`verify <b>` checks it, and a lone ` <i> stays")], [])
    assert "<code>verify &lt;b&gt;</code> checks it, and a lone ` &lt;i&gt; stays" in page


def test_a_run_in_one_engine_does_not_look_verified():
    page = study_page(spicebridge.run("divider\nv1 a 0 1\nr1 a 0 1k\n.op\n", engine="native"))
    body = page.partition("<body>")[2]
    assert "Simulated in one engine" in body
    assert not any(word in body for word in ("verification", 'class="good"', "All 0 checks"))
