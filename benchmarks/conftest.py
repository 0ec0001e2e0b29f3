"""Each benchmark times the harness and a peer in turns, so that a slow moment touches both."""

import statistics
import time

import pytest

_RATIOS = []


def _seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


@pytest.fixture
def versus(benchmark):
    """Record how many times quicker `ours` is than `peer`, per unit of work."""

    def compare(title, ours, peer, *, rounds, our_units=1, peer_units=1):
        ours(), peer()
        peer_times = []
        benchmark.pedantic(ours, setup=lambda: peer_times.append(_seconds(peer)), rounds=rounds)
        own = benchmark.stats.stats.median / our_units
        other = statistics.median(peer_times) / peer_units
        benchmark.extra_info.update(seconds=own, peer_seconds=other, ratio=other / own)
        _RATIOS.append((title, own, other))

    return compare


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios to the peers")
    for title, own, other in _RATIOS:
        terminalreporter.line(
            f"{title}: {own * 1e6:,.1f} us against {other * 1e6:,.0f} us, {other / own:,.2f} times"
        )
