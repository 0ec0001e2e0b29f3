import numpy as np
import pytest

import harness
from harness.device import toolchain
from harness.device.cost import device_costs, device_record
from harness.device.text import c_string
from harness.device.trials import synthetic_events, synthetic_stream
from harness.device.twins import Twins
from harness.device.verify import twin_errors
from harness.extraction.direct import as_signal
from harness.parallel.pool import Pool
from harness.pipeline.read.cohort import row_unit
from harness.plugin.bundle import load_in_process
from harness.studies.files import load_study
from harness.support.errors import Notices
from support import PEAK, PEAK_IN_C, plugin, refused, run_features, set_cost, write

emulator = pytest.importorskip("harness.device.emulator")
STEPS = row_unit(load_study("wheeze")).chain


def assert_twins_agree(registry, events, steps=STEPS, sets=("all",)):
    twins, plugins = Twins(registry), registry.owners(registry.select("feature", sets))
    errors = twin_errors(twins, plugins, events, steps)
    assert {
        n: errors[n] for p in plugins for n in p.outputs if not errors[n] <= twins.of(p).tolerance
    } == {}


def test_twins_agree_on_synthetic_events_also_where_too_short(registry):
    assert_twins_agree(
        registry, synthetic_events((130, 300, 401, 1201, 2048, 4999, 6640, 9001, 16000))
    )
    assert_twins_agree(
        registry,
        synthetic_events(),
        row_unit(load_study("severity")).chain,
        ["nabi2019", "nabi2021"],
    )


def test_twins_agree_on_the_windows_of_a_stream(registry):
    chain = row_unit(load_study("detect")).chain
    assert_twins_agree(
        registry, [synthetic_stream(20000)], chain, ["streaming", "ridges", "mfcc", "rms"]
    )


@pytest.mark.slow
def test_twins_agree_on_real_events(registry, real):
    assert_twins_agree(
        registry,
        [as_signal(e, None, 1).samples for e in harness.load(real / "sprsound").events[::40]],
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("expression", "status", "text"),
    [
        ("signal->samples[signal->count - 1]", 0, "agrees"),
        ("signal->samples[signal->count - 2]", 2, "differs"),
        ("nonsense", 2, "last.c:2"),
    ],
)
def test_check_verifies_an_outside_twin(cli, expression, status, text):
    write("last.c", PEAK_IN_C.format(expression))
    done = cli("check", plugin("last.py", PEAK))
    assert done.status == status
    assert text in done.out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("expression", "status", "text"),
    [
        ("signal->samples[signal->count - 1] / (HS_FULL_SCALE / HS_ONE)", 0, "integer twin agrees"),
        ("signal->samples[signal->count - 1]", 2, "integer twin differs"),
        ("0.5 * signal->count", 2, "cannot have '0.5'"),
    ],
)
def test_check_verifies_an_outside_integer_twin(cli, expression, status, text):
    twin = PEAK_IN_C.replace("//@", "//@ fixed").replace("float", "int32_t")
    write("last.c", twin.format(expression))
    done = cli("check", plugin("last.py", PEAK))
    assert done.status == status
    assert text in done.out


@pytest.mark.parametrize("target", toolchain.TARGETS)
def test_counting_by_block_equals_counting_each_instruction(target):
    source = """void probe(float *x, int n, float *out) {
        volatile char room[1000]; room[0] = room[n] = 1; *out = room[0] - 1;
        for (int i = 0; i < n; i++) *out += x[i] * x[i]; } volatile int probe_unit;"""
    image, single = emulator.Image(toolchain.cross_compile({"probe.c": source}, target), target), []
    outcome = image.run(np.arange(50.0), lambda *_: single.append(1))
    assert outcome.values[0] == 49 * 50 * 99 / 6
    assert sum(outcome.instructions) == pytest.approx(len(single), abs=3)
    assert 1000 <= outcome.stack < 1200


def test_summed_costs_are_near_a_real_build_and_no_twin_is_unknown():
    names = ["tonality_index", "ase_flux", "rms", "last_value"]
    twins = Twins(load_in_process(plugin("last.py", PEAK)))
    record = device_record(twins, names, STEPS, "cortex-m4f", Pool(2), failures := Notices())
    costs, built = device_costs(record, names), set_cost(twins, names[:3], STEPS, "cortex-m4f")
    assert not failures
    for name, margin in (("mips", 0.03), ("ram_bytes", 0.01), ("flash_bytes", 0.15)):
        assert costs[name].of(np.array([[0, 1, 2]])) == pytest.approx(built[name], rel=margin)
    alone = costs["feature_mips"].of(np.arange(4)[:, None])
    assert costs["feature_mips"].of(np.array([[0, 1]])) < 0.7 * (alone[0] + alone[1])
    assert 0.015 < alone[2] < 0.06  # a load and a multiply-add for each of 8,000 samples
    assert np.isnan(alone[3])


def test_the_cheap_ridge_features_fit_in_one_mips(registry):
    names = ["ridge_strength", "ridge_persistence", "ridge_sharpness", "band_flux"]
    for left_out in names:
        assert (
            set_cost(Twins(registry), [n for n in names if n != left_out], STEPS, "cortex-m4f")[
                "mips"
            ]
            < 1
        )


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(toolchain, "has_device_extra", lambda: False)
    with refused("missing_dependency"):
        run_features(target="cortex-m4f")


def test_a_label_stays_text_in_c():
    label = '*/ "x" ??/ \\ é\n%s'
    source = f"""void probe(float *x, int n, float *out) {{
        for (n = 0, (void)x; n < 18; n++) out[n] = (unsigned char){c_string(label)}[n]; }}"""
    assert (
        bytes(toolchain.run_on_host({"probe.c": source}, [np.zeros(1)], 18)[0].astype(np.uint8))
        == label.encode()
    )
