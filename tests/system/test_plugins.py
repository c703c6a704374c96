"""Plug-ins, from packages that lie beside ours as an installer would leave them."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import msgspec
import numpy as np
import pytest

import coopbci
from coopbci import InputError
from coopbci import messages as msg
from coopbci.analysis.records import find_records
from coopbci.analysis.report import words
from coopbci.analysis.report.gathering import gather
from coopbci.analysis.verifying import verify
from coopbci.decoding.focus import estimator
from coopbci.errors import PeerError
from coopbci.files.settings import load_settings
from coopbci.game.rules import rules_for
from coopbci.headsets.urls import open_source
from coopbci.online.paradigms import focus_paradigm
from coopbci.online.pipeline import OnlinePipeline, step_all
from coopbci.settings.game import game_names
from coopbci.store.player_recordings import PlayerHeader, PlayerRecorder
from coopbci.system import plugins
from tests.clients.staging import playing
from tests.decoding.focus.support import eeg, moving
from tests.lab import LAB
from tests.report_support import obedient, record_of, restless, scripted_match
from tests.sessions import stepped_pipeline
from tests.support import cli_json, cli_refusal, simulated_blocks, wait_for
from tests.transport.bare import Client

EXAMPLES = Path(__file__).parents[2] / "examples"

LAB_ENTRY_POINTS = {
    "coopbci.decoders": {
        "riemann": "lab:riemann",
        "thesis": "lab_missing:make",
        "broken": "lab_missing:make",
        "number": "lab:NUMBER",
        "no-arguments": "lab:no_arguments",
        "twice": "lab:riemann",
    },
    "coopbci.games": {
        "gates": "own_game:Rowing",
        "broken": "lab_missing:Game",
        "function": "lab:riemann",
        "no-ball": "lab:NoBall",
        "odd-role": "lab:OddRole",
        "lists": "lab:Lists",
    },
    "coopbci.headsets": {
        "ramp": "lab:Ramp",
        "sim": "lab:Ramp",
        "text": "builtins:str",
        "faulty": "lab:Faulty",
    },
}


def install(site, package, groups):
    folder = site / f"{package.replace('-', '_')}-1.0.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    with (folder / "entry_points.txt").open("w") as file:
        for group, entries in groups.items():
            print(f"[{group}]", *map(" = ".join, entries.items()), sep="\n", file=file)


def forget():
    plugins._offered.cache_clear()
    plugins.load.cache_clear()
    sys.modules.pop("lab", None)


@pytest.fixture(autouse=True)
def site(tmp_path_factory, monkeypatch):
    """The examples' package and two more, for this process and those that it starts."""
    site = tmp_path_factory.mktemp("site")
    examples = tomllib.loads((EXAMPLES / "pyproject.toml").read_text("utf-8"))
    for name in examples["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]:
        shutil.copy(EXAMPLES / name, site)
    (site / "lab.py").write_text(LAB)
    install(site, examples["project"]["name"], examples["project"]["entry-points"])
    install(site, "lab", LAB_ENTRY_POINTS)
    install(site, "rival", {"coopbci.decoders": {"twice": "lab:riemann"}})
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    forget()
    yield site
    forget()


def uninstall(site):
    for folder in site.glob("*.dist-info"):
        shutil.rmtree(folder)
    forget()


def calibrated(preset, **settings):
    return coopbci.calibrate(**simulated_blocks(blocks=3, seconds=6), preset=preset, **settings)


def test_a_saved_pyriemann_decoder_decides_as_before(tmp_path, capsys):
    profile = calibrated("riemann")
    coopbci.save_profile(profile, tmp_path / "p.json")
    stored = json.loads((tmp_path / "p.json").read_bytes())
    assert (stored["settings"]["preset"], stored["training"]["package"]) == ("riemann", "lab 1.0")
    samples = np.vstack([eeg("relax", 30), eeg("focus", 30)])
    made = coopbci.Decoder(coopbci.load_profile(tmp_path / "p.json")).push(samples)
    assert made == coopbci.Decoder(profile).push(samples)
    assert moving(made[:116]) < 0.2 < 0.8 < moving(made[-112:])
    assert capsys.readouterr() == ("", "a plug-in may print\n")


def test_a_profile_opens_without_its_plug_in_but_does_not_decode(site, tmp_path):
    coopbci.save_profile(calibrated("band-power"), tmp_path / "p.json")
    uninstall(site)
    profile = coopbci.load_profile(tmp_path / "p.json")
    with pytest.raises(InputError, match="'band-power' is neither built in nor installed"):
        coopbci.Decoder(profile)


def test_a_long_calibration_is_thinned_to_fit_into_a_profile(monkeypatch):
    monkeypatch.setattr(estimator, "MAX_STORED_VALUES", 30_000)
    training = calibrated("band-power").training
    assert 15_000 < len(training.relax) / 4 <= 30_000 + 4 * 256


@pytest.mark.parametrize(
    "change",
    [
        lambda stored: stored["settings"].update(preset=""),
        lambda stored: stored["settings"].update(window_seconds=1.7),
        lambda stored: stored["settings"].update(method="thesis"),
        lambda stored: stored["training"].update(relax=""),
        lambda stored: stored.update(training=None),
    ],
)
def test_a_damaged_profile_is_refused(change, tmp_path):
    path = tmp_path / "p.json"
    coopbci.save_profile(calibrated("band-power"), path)
    stored = json.loads(path.read_bytes())
    change(stored)
    path.write_text(json.dumps(stored))
    with pytest.raises(InputError, match="is damaged"):
        coopbci.load_profile(path)


@pytest.mark.parametrize("name", ["lab", "lab:riemann", "lab.riemann", "../lab"])
def test_no_setting_profile_or_peer_can_name_a_module(name, tmp_path):
    path = tmp_path / "p.json"
    coopbci.save_profile(calibrated("band-power"), path)
    path.write_text(path.read_text().replace('"band-power"', json.dumps(name)))
    for attempt in (
        lambda: coopbci.Decoder(coopbci.load_profile(path)),
        lambda: load_settings(None, decoder={"preset": name}),
        lambda: load_settings(None, decoder={"method": name}),
        lambda: load_settings(None, game={"game": name}),
        lambda: open_source(f"{name}://"),
    ):
        with pytest.raises(InputError):
            attempt()
    command = {"type": "command", "action": "next", "game": {"game": name}}
    scene = json.loads(msg.encode(playing(0).scene()))
    scene |= {"game": {"game": name}, "playfield": None}
    for message, decoder in ((command, msg.TO_SERVER), (scene, msg.TO_DISPLAY)):
        with pytest.raises(PeerError, match=r"game|playfield"):
            msg.decode(json.dumps(message).encode(), decoder)
    assert "lab" not in sys.modules


def test_a_plug_in_cannot_take_a_built_in_name():
    assert load_settings(None, decoder={"preset": "thesis"}).decoder.method == "thesis"
    assert rules_for(load_settings(None, game={"game": "gates"}).game).__name__ == "Gates"
    assert game_names().count("gates") == 1
    with open_source("sim://") as source:
        assert source.simulated


def test_built_in_names_need_no_search_and_no_scikit_learn(site, profile_file):
    (site / "lab-1.0.dist-info" / "entry_points.txt").write_text("[coopbci.games]\ndamaged\n")
    script = f"""
import sys, numpy, coopbci
from coopbci.files.settings import load_settings
from coopbci.headsets.urls import open_source
load_settings(None, game={{"game": "Gates"}}, decoder={{"preset": "Thesis"}})
open_source("sim://")
assert coopbci.Decoder(coopbci.load_profile({str(profile_file)!r})).push(numpy.ones((512, 4)))
assert "sklearn" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    with pytest.raises(InputError, match=r"entry_points\.txt is damaged"):
        load_settings(None, game={"game": "rowing"})


@pytest.mark.parametrize(
    ("kind", "name", "expected"),
    [
        ("decoder", "broken", "of lab 1.0 cannot be loaded: ModuleNotFoundError.*lab_missing"),
        ("decoder", "number", "not a function or a class"),
        ("decoder", "no-arguments", "has to take `rate` and `channels`"),
        ("decoder", "twice", "lab 1.0 and rival 1.0 each offer"),
        ("decoder", "rieman", "Did you mean 'riemann'"),
        ("game", "broken", "of lab 1.0 cannot be loaded"),
        ("game", "function", "not a subclass"),
        ("game", "no-ball", "no attribute 'ball'"),
        ("game", "odd-role", "'oar'"),
        ("game", "lists", "tuples"),
        ("game", "rowin", "Did you mean 'rowing'"),
        ("headset", "ramp://unplugged", "no such device"),
        ("headset", "text://", "does not give a coopbci.extending.Source"),
        ("headset", "rmp://", "Did you mean 'ramp://'"),
    ],
)
def test_a_faulty_plug_in_is_explained_in_two_lines(kind, name, expected):
    use = {
        "decoder": calibrated,
        "game": lambda name: load_settings(None, game={"game": name}),
        "headset": open_source,
    }
    with pytest.raises(InputError, match=expected) as refusal:
        use[kind](name)
    assert len(str(refusal.value).splitlines()) <= 2


def test_a_decoder_that_keeps_eeg_is_refused_where_none_may_be_kept():
    with pytest.raises(InputError, match="raw_eeg = false"):
        load_settings(None, decoder={"preset": "band-power"}, recording={"raw_eeg": False})


def test_a_recording_without_eeg_keeps_no_profile_that_holds_some(tmp_path):
    header = PlayerHeader(session="s", player="A", kind="simulated")
    recorder = PlayerRecorder(tmp_path, header, raw_eeg=False)
    recorder.start_decoder(calibrated("band-power"))
    recorder.close()
    assert [path.name for path in tmp_path.rglob("*.json")] == ["player.json"]


def test_a_host_who_chooses_a_broken_game_is_refused(serve, context):
    host = Client(context, serve().invitation)
    host.send("command", action="next", game={"game": "no-ball"})
    assert "cannot be played" in wait_for(lambda: host.beat() or host.others)[0]["reason"]


def test_a_headset_is_opened_by_its_scheme():
    with open_source("RAMP://left?gain=2") as source:
        assert (source.url, source.read().channels) == ("RAMP://left?gain=2", ("Cz",))


def beside_a_sound_player(other, profile_file):
    """Step both together, and check that the sound one decides as it would alone."""
    profile = coopbci.load_profile(profile_file)
    alone, sound = stepped_pipeline(profile=profile), stepped_pipeline(profile=profile)
    together = [step_all([other, sound]) for _ in range(20)]
    assert together == [[[], alone.step()] for _ in range(20)]
    assert sound.decision
    return other.condition()


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("read", "OSError: the cable is out"),
        ("far", "no route to …"),
        ("exit", "SystemExit: the cable is out"),
        ("text", "does not give a coopbci.Recording"),
        ("status", "ZeroDivisionError"),
    ],
)
def test_a_failing_headset_costs_only_its_own_signal(fault, expected, profile_file):
    settings = load_settings(None)
    with open_source(f"faulty://{fault}") as source:
        faulty = OnlinePipeline(source, focus_paradigm(settings.decoder), settings.calibration)
        condition = beside_a_sound_player(faulty, profile_file)
    assert not condition.live
    assert expected in condition.advice
    assert "repair lab 1.0" in condition.advice


def test_a_decoder_that_cannot_start_costs_only_its_own_player(site, profile_file):
    stored = msgspec.json.encode(calibrated("band-power"), enc_hook=str)
    stranded = stepped_pipeline(profile=msgspec.json.decode(stored, type=coopbci.Profile))
    uninstall(site)
    condition = beside_a_sound_player(stranded, profile_file)
    assert condition.stage == "checking"
    assert "'band-power' is neither built in nor installed" in condition.advice


def test_a_study_leaves_out_only_the_game_that_is_no_longer_installed(site, tmp_path):
    scripted_match(tmp_path, {"A": restless, "B": restless}, game="rowing")
    (lost,) = gather(*find_records([tmp_path])).sessions
    assert "of the way through rowing" in words.happened(lost.summary)[0]
    assert not any("course" in line for line in words.to_try(lost.summary))
    scripted_match(tmp_path, {"A": obedient}, game="together")
    uninstall(site)
    summary = gather(*find_records([tmp_path])).summary
    assert summary.game == "together"
    assert "'rowing' is neither built in nor installed" in summary.notes[-1]


def test_a_demo_of_plug_ins_is_played_reported_and_replayed(site, tmp_path):
    plug_ins = ("--game", "rowing", "--preset", "band-power")
    result = cli_json("demo", "--headless", "--speed", 20, "--out", tmp_path, *plug_ins)
    assert (result["game"], result["players"][0]["calibration"]["preset"]) == plug_ins[1::2]
    assert result["score"] > 50
    assert result["team_itr_low"] <= result["team_itr"] <= result["team_itr_high"]
    assert "“band-power” of coopbci-examples 1.0" in (tmp_path / "report.html").read_text("utf-8")
    assert [check.agrees for check in verify(record_of(tmp_path))] == [True] * 3

    (site / "coopbci_examples-1.0.dist-info" / "entry_points.txt").write_text(
        "[coopbci.games]\nrowing = own_game:Rowing\n"
    )
    forget()
    assert [check.agrees for check in verify(record_of(tmp_path))] == [True, None, None]
    assert gather(*find_records([tmp_path])).summary.players[0].calibration.preset == "band-power"


def test_the_command_line_calibrates_and_simulates_with_plug_ins(tmp_path):
    for state, (block,) in simulated_blocks(blocks=1, seconds=25).items():
        table = np.column_stack([np.arange(len(block.samples)) / block.rate, block.samples])
        header = ",".join(["timestamps", *block.channels])
        np.savetxt(tmp_path / f"{state}.csv", table, "%.5f", ",", header=header, comments="")
    files = ("--relax", "relax.csv", "--focus", "focus.csv", "--out", "p.json")
    assert "lab_missing" in cli_refusal("calibrate", *files, "--preset", "broken", cwd=tmp_path)
    made = cli_json("calibrate", *files, "--preset", "band-power", cwd=tmp_path)
    assert made["itr_low"] <= made["itr"] <= made["itr_high"]
    assert made["itr_chance"] < made["itr"]
    plug_ins = ("--game", "rowing", "--preset", "band-power")
    played = cli_json("simulate", "--recorded", tmp_path, "--matches", 1, *plug_ins)
    assert played["outcomes"]["finished"] == 1
    assert played["coin_flips"]["outcomes"]["finished"] == 0
