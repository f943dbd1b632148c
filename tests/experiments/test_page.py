import base64
import re

from experiments.reports.page import Page


def test_a_logarithmic_axis_is_labelled_with_plain_numbers():
    page = Page("A plot")
    with page.figure("Six decades.") as figure:
        figure.subplots().semilogy([1e-3, 1e3])
    drawing = base64.b64decode(re.search(r'svg\+xml;base64,([^"]+)', page.render())[1]).decode()
    assert ">100<" in drawing and "mathdefault" not in drawing
