"""Private: events, audio and table reading, the synthetic demo."""
