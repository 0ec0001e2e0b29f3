"""Private: splits, and the designs that yield them."""
