"""Private: how a model is fitted to rows and its outcomes are counted."""
