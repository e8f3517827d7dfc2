"""LaTeX, compiled and read back."""

import shutil
import subprocess

import pytest


def compiled_text(body, folder):
    """The text of the PDF that ``body`` makes on a wide page. It skips the test without TeX."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("needs pdflatex and pdftotext")
    preamble = r"\documentclass{article}\usepackage{amsmath}\pdfpagewidth=20in\textwidth=18in"
    source = "\n".join([preamble, r"\begin{document}", body, r"\end{document}"])
    (folder / "page.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]
    command = ["pdftotext", "-layout", "page.pdf", "-"]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8").stdout
