"""The public databases, and downloading them."""
