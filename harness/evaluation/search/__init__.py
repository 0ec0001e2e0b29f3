"""Private: fitting and scoring many candidates."""
