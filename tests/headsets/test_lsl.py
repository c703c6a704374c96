"""Real pylsl outlets on loopback."""

import importlib
import itertools
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from coopbci.eeg import MUSE_CHANNELS
from coopbci.errors import InputError
from coopbci.files.formats.layouts import UNKNOWN
from coopbci.files.formats.streams import StreamChannel
from coopbci.headsets import buffer
from coopbci.headsets import senders as selection
from coopbci.headsets.discovery import Discovery
from coopbci.headsets.lsl import library
from coopbci.headsets.lsl.inlet import UnitFinder, choose_channels
from coopbci.headsets.lsl.library import MarkerOutlets
from coopbci.headsets.lsl.source import StreamResolver
from tests.files.made_up import noise
from tests.headsets.lsl_loopback import confined_pylsl, outlet
from tests.headsets.senders import advised, counter, eeg, gather, row
from tests.support import wait_for

MUSELSL = (*MUSE_CHANNELS, "Right AUX")


@pytest.fixture(autouse=True)
def pylsl():
    return confined_pylsl()


def connect(source, *outlets):
    wait_for(lambda: source.read() or all(o.have_consumers() for o in outlets), "a connection")


def pushing(*pairs):
    """Return a function that pushes one sample of the given value into each outlet."""
    return lambda: [each.push_sample([value] * 4) for each, value in pairs]


APPS = {
    "muselsl": ("Muse", "Muse00:55", MUSELSL, 1_688_462_154.3, 1),
    "BlueMuse": (
        "Muse-1A2B (00:55) EEG",
        "BlueMuse",
        (*MUSELSL, "Secondary Timestamp (Base)", "Secondary Timestamp (Remainder)"),
        1_688_634_154.3,
        1000,
    ),
    "OpenMuse": (
        "Muse-EEG (00:55)",
        "00:55_eeg",
        [f"EEG_{name}" for name in MUSE_CHANNELS] + [f"AUX_{n}" for n in range(1, 5)],
        71_359.9,
        1,
    ),
    "Petal": ("PetalStream_eeg", "", ("",) * 4, 5.0, 1),
}


@pytest.mark.parametrize("app", APPS)
def test_every_app_gives_the_same_samples_on_any_time_base(opened, app):
    name, source_id, labels, origin, per_second = APPS[app]
    sender = outlet(name, source_id, labels)
    motion = outlet(name, source_id, ("X", "Y", "Z"), kind="ACC")
    source = opened(f"lsl://{name}")
    connect(source, sender)
    times = origin + np.arange(48) / 256
    for n, time in enumerate(times):
        sender.push_sample(row(n) + [np.nan] * (len(labels) - 4), time * per_second)
    got = gather(source, 48)
    assert got.samples.tolist() == [row(n) for n in range(48)]
    assert (got.rate, got.channels, source.status().app) == (256, MUSE_CHANNELS, app)
    assert got.times == pytest.approx(times, abs=1e-4)
    assert not motion.have_consumers()


@pytest.mark.parametrize(
    ("labels", "places", "names"),
    [
        (["Right AUX", "TP10", "AF8", "AF7", "TP9"], [4, 3, 2, 1], MUSE_CHANNELS),
        (["TP9", "FP1", "FP2", "TP10"], [0, 1, 2, 3], MUSE_CHANNELS),
        (
            ["Timestamp", "Counter", "Interpolate", "AF3", "T7", "HardwareMarker"],
            [3, 4],
            ("AF3", "T7"),
        ),
        (["EEG", "EEG"], [0, 1], ("ch1", "ch2")),
    ],
)
def test_channels_are_chosen_by_label(labels, places, names):
    assert choose_channels(list(map(StreamChannel, labels)), UNKNOWN) == (places, names)


def test_any_eeg_stream_comes_out_in_microvolts(opened):
    sender = outlet("amp", "1", ["cz"], rate=125, unit="volts", width=2)
    source = opened("lsl://amp")
    connect(source, sender)
    sender.push_sample([20e-6, 3.0])
    got = gather(source, 1)
    assert (got.rate, got.channels) == (125, ("Cz", "ch2"))
    assert got.samples[0] == pytest.approx([20, 3])


@pytest.mark.parametrize(
    ("unit", "scale", "option"),
    [
        ("", 1e-6, ""),
        ("", 1e-3, ""),
        ("", 1e3, ""),
        ("-9", 1e3, ""),
        ("uV", 1e-6, ""),
        ("V", 1e3, "?unit=nV"),
    ],
)
def test_any_unit_comes_out_in_microvolts_from_the_first_sample(opened, unit, scale, option):
    values = noise(256, 2)
    sender = outlet(name := f"units{unit}{scale}", "1", ["C3", "C4"], unit=unit)
    source = opened(f"lsl://{name}{option}")
    connect(source, sender)
    sender.push_chunk((values * scale).tolist())
    assert gather(source, 256).samples == pytest.approx(values)
    assert ("?unit=" in source.status().advice) == (unit in ("", "uV"))


def test_a_unit_is_judged_again_once_the_headset_is_on_but_not_when_it_comes_off():
    def factors(*sizes):
        finder = UnitFinder(256, declared=False)
        for size in np.repeat(sizes, 5):
            finder.push(noise(128) * size, np.zeros(128))
        return finder.scale.factor

    assert [factors(1e-4, 1e-6), factors(1e3, 1), factors(1, 1e3), factors(1e-6, 1e-4)] == [
        1e6,
        1,
        1,
        1e6,
    ]


@pytest.mark.parametrize("kind", ["Data", ""])
def test_eeg_under_another_type_is_listed_and_can_be_named(opened, kind):
    sender = outlet(f"My amp{kind}", "1", ["C3", "C4", "Counter", "Trigger"], rate=250, kind=kind)
    unnamed = opened("lsl://")
    advised(unnamed, f"My amp{kind} ({'type Data' if kind else 'no type'}, 4 channels at 250 Hz)")
    assert "lsl://My%20amp" in unnamed.status().details
    got = gather(opened(f"lsl://My%20amp{kind}"), 1, pushing((sender, 7)))
    assert (got.rate, got.channels) == (250, ("C3", "C4"))


def test_a_dead_stream_is_reported_and_does_not_hide_a_live_one(opened):
    dead = outlet("Muse", "dead", MUSE_CHANNELS)
    source = opened("lsl://Muse")
    advised(source, "is there but sends nothing")
    live = outlet("Muse", "live", MUSE_CHANNELS)
    assert set(counter(gather(source, 5, pushing((live, 1))))) == {1}
    advised(source, "lsl://Muse?source_id=live is used", pushing((live, 1)))
    assert set(counter(gather(source, 20, pushing((dead, 2), (live, 1))))) == {1}


def test_a_stream_that_ends_and_comes_back_resumes(opened):
    sender = outlet("again", "1", MUSE_CHANNELS)
    source = opened("lsl://again")
    gather(source, 1, pushing((sender, 1)))
    del sender
    advised(source, "has stopped")
    sender = outlet("again", "1", ["Cz", "Pz", "Oz", "Fz"])
    advised(source, "other channels", pushing((sender, 2)))
    del sender
    sender = outlet("again", "1", MUSE_CHANNELS)
    got = gather(source, 5, pushing((sender, 3)))
    assert (set(counter(got)), got.gaps[0].sample) == ({3}, 0)


def test_two_streams_with_one_identity_are_reported_and_not_mixed(opened, monkeypatch):
    monkeypatch.setattr(
        selection, "WAIT_SECONDS", 100
    )  # a busy machine must not look like a restart
    first = outlet("twin", "1", MUSE_CHANNELS)
    source = opened("lsl://twin")
    gather(source, 1, pushing((first, 1)))
    second = outlet("twin", "1", MUSE_CHANNELS)
    both = pushing((first, 1), (second, 2))
    advised(source, "clash", both)
    assert set(counter(gather(source, 50, both))) == {1}


def test_a_stalled_reader_returns_to_the_present(opened, monkeypatch):
    sender = outlet("stall", "1", MUSE_CHANNELS)
    source = opened("lsl://stall")
    connect(source, sender)
    sender.push_sample(row(0))
    gather(source, 1)
    sender.push_chunk([row(n) for n in range(1, 7601)])
    (feed,) = source._feeds.values()
    wait_for(lambda: feed._inlet.samples_available() == 7600, "the backlog")
    monotonic = buffer.monotonic
    monkeypatch.setattr(buffer, "monotonic", lambda: monotonic() + 7600 / 256)
    monkeypatch.setattr(buffer, "SILENT_SECONDS", 100)  # however long this test itself takes
    got = source.read()
    assert counter(got) == list(range(7601 - 512, 7601))
    assert got.seconds + got.gaps[0].seconds == pytest.approx(7600 / 256)


def test_discovery_tells_headsets_apart_though_each_look_finds_only_one(pylsl, monkeypatch, opened):
    identities = [
        ("Muse", "a"),
        ("Muse", "b&c"),
        ("Muse-1 (00:55) EEG", "BlueMuse"),
        ("2?", "BlueMuse"),
    ]
    senders = [outlet(*identity, MUSE_CHANNELS) for identity in identities]
    push = pushing(*zip(senders[1:], (1, 2, 3), strict=True))  # the first one blocks
    turns, results = itertools.count(), pylsl.ContinuousResolver.results

    def one_result(resolver):
        uid = senders[next(turns) % 4].get_info().uid()
        return [info for info in results(resolver) if info.uid() == uid]

    with monkeypatch.context() as patch, Discovery(["lsl://"]) as discovery:
        patch.setattr(pylsl.ContinuousResolver, "results", one_result)

        def all_found():
            push()
            discovery.poll()
            return sorted(bool(h.samples) for h in discovery.headsets()) == [0, 1, 1, 1]

        wait_for(all_found)
        urls = [headset.url for headset in discovery.headsets() if headset.samples]
    sources = [opened(url) for url in urls]
    assert sorted(tuple(set(counter(gather(s, 9, push)))) for s in sources) == [(1,), (2,), (3,)]


def test_advice_names_the_streams_that_are_there(opened):
    source = opened("lsl://Mine")
    assert "No LSL stream is found" in source.status().advice
    senders = [outlet("pulse", "1", ["PPG"], kind="PPG")]
    lookout = StreamResolver()
    wait_for(lambda: (lookout.look(), "pulse" in lookout.advice())[1])
    senders.append(outlet("Yours", "7", MUSE_CHANNELS))
    advised(source, "lsl://Yours?source_id=7")
    assert "Yours" not in source.status().advice


def test_cues_and_decisions_reach_a_recorder(pylsl):
    markers = MarkerOutlets("Zoë")
    inlets = []
    for kind in ("cues", "decisions"):
        (info,) = pylsl.resolve_byprop("name", f"coopbci Zoë {kind}", timeout=60)
        assert (info.type(), info.nominal_srate()) == ("Markers", 0)
        inlets.append(pylsl.StreamInlet(info, recover=False))
        inlets[-1].open_stream(60)
    before = pylsl.local_clock()
    markers.cue("relax")
    markers.decision("focus")
    (cue, stamp), (decision, _) = (inlet.pull_sample(60) for inlet in inlets)
    assert (cue, decision) == (["relax"], ["focus"])
    assert before <= stamp <= pylsl.local_clock()
    markers.close()
    with pytest.raises(pylsl.util.LostError):
        inlets[0].pull_sample(60)


@pytest.mark.parametrize("error", [RuntimeError, OSError])
def test_osc_works_where_liblsl_is_missing(opened, phone, monkeypatch, error):
    class Missing:
        def find_spec(self, name, *_):
            if name == "pylsl":
                raise error("LSL binary library file was not found")

    monkeypatch.delitem(sys.modules, "pylsl")
    monkeypatch.setattr(sys, "meta_path", [Missing(), *sys.meta_path])
    with pytest.raises(InputError, match="PYLSL_LIB"):
        opened("lsl://")
    source = opened("osc://127.0.0.1:0?rate=256")
    phone(source).say(eeg(7))
    assert counter(gather(source, 1)) == [7]


def test_a_users_settings_are_never_replaced_or_silently_missed(monkeypatch, tmp_path):
    given = []
    stand_in = SimpleNamespace(set_config_content=given.append)
    monkeypatch.delitem(sys.modules, "pylsl")
    monkeypatch.setattr(importlib, "import_module", lambda _: stand_in)
    assert library.load_pylsl() is stand_in
    assert given == []
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "absent.cfg"))
    with pytest.raises(InputError, match=r"absent\.cfg"):
        library.load_pylsl()


def test_muselsls_zeros_and_copies_never_come_out_as_signal(opened):
    sent, right = noise(240, 5), noise(240, 5)[:, :4].copy()
    sent[24:36, 1], right[24:36, 1] = 0, np.nan
    sender, source = outlet("Muse", "zeros", MUSELSL), opened("lsl://Muse?source_id=zeros")
    connect(source, sender)
    twice = np.repeat(np.arange(240).reshape(-1, 12), 2, axis=0).ravel()
    sender.push_chunk(sent[twice].tolist(), (5000 + twice / 256).tolist())
    np.testing.assert_array_equal(gather(source, 240).samples, right)


@pytest.mark.parametrize("labels", [MUSELSL, ("",) * 5, MUSE_CHANNELS])
def test_aux_is_there_on_request_and_empty_if_the_app_sends_none(opened, labels):
    sender = outlet("Muse", source_id := f"aux{labels[-1]}", labels)
    source = opened(f"lsl://Muse?source_id={source_id}&aux=1")
    connect(source, sender)
    sender.push_sample([*row(1), 7.0][: len(labels)])
    got = gather(source, 1)
    assert got.channels == (*MUSE_CHANNELS, "AUX")
    np.testing.assert_array_equal(got.samples, [[*row(1), 7 if labels[4:] else np.nan]])


@pytest.mark.parametrize(("name", "upwards"), [("UN-2021.05.36", 0), ("my cap", 0.98)])
@pytest.mark.parametrize("width", [17, 18])
def test_an_unlabelled_unicorn_has_eight_channels(opened, name, upwards, width):
    sender = outlet(f"{name}{width}", "1", [""] * width, rate=250, unit="")
    source = opened(f"lsl://{name}{width}")
    connect(source, sender)
    sender.push_sample([*range(10, 18), 0.1, upwards, 0, 1, 2, 3, 93, 500, 1, 0][:width])
    assert gather(source, 1).samples.tolist() == [list(range(10, 18))]
