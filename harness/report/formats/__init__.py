"""Rendering a document as HTML, Markdown, LaTeX or terminal text."""
