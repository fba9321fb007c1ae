"""Reading a report in a browser, as it would print."""

import re
import shutil
import subprocess
from typing import NamedTuple
from xml.etree import ElementTree

import pytest

from orsaflow.reports.html import render
from orsaflow.schemas.results.catalogue import RESULTS

A4 = {"width": 673, "height": 1001}  # inside the margins, in CSS pixels
_FAULTS = """() => {
    const found = [], box = node => node.getBoundingClientRect();
    for (const chart of document.querySelectorAll('figure > svg')) {
        const frame = box(chart), texts = [...chart.querySelectorAll('text')].map(t => [t.textContent, box(t)]);
        texts.forEach(([text, a], n) => {
            if (a.left < frame.left - 2 || a.right > frame.right + 2 || a.top < frame.top - 2
                || a.bottom > frame.bottom + 2) found.push(`clipped: ${text}`);
            for (const [other, b] of texts.slice(n + 1))
                if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
                    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2) found.push(`${text} over ${other}`);
        });
        if (/nan|inf/i.test([...chart.querySelectorAll('path')].map(p => p.getAttribute('d')))) found.push('no path');
    }
    for (const table of document.querySelectorAll('table')) {
        if (box(table).right > innerWidth + 1) found.push(`too wide: ${table.caption.textContent}`);
        if (!table.tBodies[0].rows.length) found.push(`empty: ${table.caption.textContent}`);
    }
    if (box(document.querySelector('#answer')).bottom > innerHeight) found.push('the answer is over a page long');
    return found;
}"""
_COLUMNS = {column.name for table in RESULTS.values() for column in table.columns if "_" in column.name}


def printed(browser, run, language):
    page = browser.new_page(viewport=A4)
    page.emulate_media(media="print")
    page.set_content(render(run, language))
    return page


class Paper(NamedTuple):
    text: str  # from the top down
    filled: float  # how far down its text goes, as a share of the room between the margins


def on_paper(page):
    if not shutil.which("pdftotext"):
        pytest.skip("no pdftotext on the PATH")
    pdf = page.pdf(prefer_css_page_size=True)
    boxes = subprocess.run(["pdftotext", "-bbox", "-", "-"], input=pdf, capture_output=True, check=True).stdout
    sheets, margin = [], 16 / 25.4 * 72
    for sheet in ElementTree.fromstring(boxes).iterfind(".//{*}page"):
        words = sorted((round(float(w.get("yMax"))), float(w.get("xMin")), w.text) for w in sheet)
        bottom = float(sheet.get("height")) - margin
        lowest = max(y for y, _x, _text in words if y < bottom + 2)
        sheets.append(Paper(" ".join(text for *_place, text in words), (lowest - margin) / (bottom - margin)))
    return sheets


def text_of(page, selector="body"):
    return " ".join(page.inner_text(selector).split())


def faults(page):
    """What a reader would trip on. Warnings and changed keys are left out, since they name columns and keys."""
    text = text_of(page)
    for warning in page.locator("#warnings li, .identity, .changes").all_inner_texts():
        text = text.replace(" ".join(warning.split()), "")
    words = set(re.findall(r"[\w<>]+", text))
    return page.evaluate(_FAULTS) + sorted(words & {*_COLUMNS, "nan", "NaN", "None", "inf", "<NA>", "<section"})
