"""Private: a fitted detector: choosing within a budget, fitting, applying and export."""
