"""Private: results shown in the terminal, Markdown, HTML and figures."""
