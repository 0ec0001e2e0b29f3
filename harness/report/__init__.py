"""Presenting results in the terminal, and as Markdown, HTML, LaTeX and figures."""
