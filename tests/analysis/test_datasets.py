"""Fetching, from a server on loopback. No test asks a data set's real address.

Most originals are not at hand, so they are made again, in their own formats, from our recordings.
"""

import hashlib
import json
import re
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy.io import savemat
from scipy.signal import resample_poly

from coopbci import InputError, Recording, read
from coopbci.analysis.datasets.catalogue import Fingerprint, Original, catalogue, named
from coopbci.analysis.datasets.fetching import fetch
from coopbci.eeg import Marker
from tests.support import run_cli

NOISE = np.random.default_rng(0).normal(0, 10, (600, 4))


class Mirror(ThreadingHTTPServer):
    """Serves `files`, by their real addresses. One whose content is a number gets that status."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.asked, self.cut_off = {}, [], False
        self.url = f"http://127.0.0.1:{self.server_port}"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = unquote("https:/" + self.path)
        self.server.asked.append(url)
        content = {unquote(k): v for k, v in self.server.files.items()}.get(url, 404)
        if isinstance(content, int):
            return self.send_error(content)
        self.send_response(200)
        self.send_header("Content-Length", len(content) + self.server.cut_off)
        self.end_headers()
        return self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Mirror() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def table(header, samples):
    rows = (f"{row},{','.join(f'{v:.4f}' for v in values)}" for row, values in enumerate(samples))
    return "\n".join([header, *rows, ""]).encode()


def edf(path, samples, rate, labels, annotations=()):
    signals = [
        edfio.EdfSignal(values, rate, label=label, physical_dimension="uV")
        for label, values in zip(labels, samples.T, strict=True)
    ]
    edfio.Edf(signals, annotations=annotations).write(path)
    return path.read_bytes()


def files_in(root):
    return sorted(p.relative_to(root).as_posix() for p in root.rglob("*") if p.is_file())


@pytest.fixture
def small(mirror):
    """Two files of noise in the form of `ancona`, of which the first has a hash."""
    first, second = named("ancona").originals[:2]
    converted = {}
    for original, state, samples in ((first, "relax", NOISE), (second, "focus", 2 * NOISE)):
        mirror.files[original.url] = table(",P4,Cz,F8,T7", samples)
        eeg = Recording(samples[:, ::-1], 200, "abcd", markers=(Marker(0, state),))
        converted[original.target] = Fingerprint.of(eeg)
    first = first._replace(checksum=hashlib.sha256(mirror.files[first.url]).hexdigest())
    return replace(named("ancona"), originals=(first, second), converted=converted)


def test_a_set_is_fetched_converted_and_not_fetched_again(small, mirror, tmp_path):
    assert fetch(small, tmp_path, mirror=mirror.url)
    assert files_in(tmp_path) == ["strangers/ancona/p01-1.edf", "strangers/ancona/p01-2.edf"]
    eeg = read(tmp_path / "strangers/ancona/p01-2.edf")
    assert (eeg.channels, eeg.markers) == (("T7", "F8", "Cz", "P4"), (Marker(0, "focus", 3.0),))
    np.testing.assert_allclose(eeg.samples, 2 * NOISE[:, ::-1], atol=0.01)
    assert not fetch(small, tmp_path, mirror=mirror.url)
    assert len(mirror.asked) == 2

    (tmp_path / "strangers/ancona/p01-2.edf").write_text("the user's own")
    with pytest.raises(InputError, match=r"p01-2\.edf is damaged, or is another file"):
        fetch(small, tmp_path, mirror=mirror.url)
    (tmp_path / "strangers/ancona/p01-2.edf").unlink()
    assert fetch(small, tmp_path, mirror=mirror.url)


@pytest.mark.parametrize(
    ("index", "content", "message"),
    [
        (0, table(",P4,Cz,F8,T7", NOISE + 1), "SHA-256"),
        (1, table(",P4,Cz,F8,T7", 2.01 * NOISE), r"s01_ex01_s01\.csv: .* not the recording behind"),
        (1, b"<html>Sign in</html>", r"s01_ex01_s01\.csv: .* cannot be read"),
        (1, 404, "it is not there"),
        (1, 429, "refuses for now"),
        (1, 503, "HTTP 503"),
    ],
    ids=["hash", "fingerprint", "page", "404", "429", "503"],
)
def test_a_bad_download_leaves_no_set_and_spoils_no_later_try(
    small, mirror, tmp_path, index, content, message
):
    good = dict(mirror.files)
    mirror.files[small.originals[index].url] = content
    with pytest.raises(InputError, match=f"^ancona.*{message}"):
        fetch(small, tmp_path, mirror=mirror.url)
    assert not (tmp_path / "strangers").exists()
    mirror.files = good
    assert fetch(small, tmp_path, mirror=mirror.url)
    assert mirror.asked.count(small.originals[1 - index].url) == 1


def test_a_sha1_hash_is_checked_too(small, mirror, tmp_path):
    first, second = small.originals
    content = mirror.files[first.url]
    first = first._replace(checksum=f"sha1:{hashlib.sha1(content).hexdigest()}")
    small = replace(small, originals=(first, second))
    assert small.checked_by == "SHA-1 and fingerprint"
    mirror.files[first.url] = content + b"\n"
    with pytest.raises(InputError, match="wrong SHA-1 hash"):
        fetch(small, tmp_path, mirror=mirror.url)
    mirror.files[first.url] = content
    assert fetch(small, tmp_path, mirror=mirror.url)


def serve_folder(mirror, listing, inside):
    """Serve GitHub's listing of a folder, and the files `inside` it. Return their addresses."""
    repository, folder, commit = re.search(r"repos/(.*)/contents/(.*)\?ref=(.*)", listing).groups()
    entries = [{"path": f"{unquote(folder)}/{file}", "type": "file"} for file in inside]
    mirror.files[listing] = json.dumps([*entries, {"path": "old", "type": "dir"}]).encode()
    root = f"https://raw.githubusercontent.com/{repository}/{commit}/{folder}"
    files = {f"{root}/{quote(file)}": content for file, content in inside.items()}
    mirror.files |= files
    return list(files)


def test_a_file_is_picked_from_a_folder_by_its_hash(mirror, tmp_path):
    (listing,) = named("blinks").originals
    listing = listing._replace(checksum=hashlib.sha256(b"wanted").hexdigest())
    one = replace(named("blinks"), originals=(listing,))
    _, url = serve_folder(mirror, listing.url, {"a.zip": b"another", "b.zip": b"damaged"})
    with pytest.raises(InputError, match=r"disconnect\.zip matches no file that came from"):
        fetch(one, tmp_path, mirror=mirror.url)
    mirror.files[url] = b"wanted"
    assert fetch(one, tmp_path, mirror=mirror.url)
    assert files_in(tmp_path) == ["formats/mind-monitor-disconnect.zip"]
    assert (tmp_path / "formats/mind-monitor-disconnect.zip").read_bytes() == b"wanted"


def test_a_download_that_breaks_off_is_not_kept(small, mirror, tmp_path):
    mirror.cut_off = True
    with pytest.raises(InputError, match="the connection failed"):
        fetch(small, tmp_path, mirror=mirror.url)
    assert files_in(tmp_path) == []


@given(st.floats(-1e4, 1e4), st.integers(0, 3), st.floats(1.002, 9), st.integers(1, 599))
def test_a_fingerprint_ignores_an_offset_but_no_gain_or_marker(offset, column, gain, row):
    def of(samples, row=0):
        return Fingerprint.of(Recording(samples, 200, "abcd", markers=(Marker(row, "go"),)))

    louder = NOISE * np.where(np.arange(4) == column, gain, 1)
    assert of(NOISE).distance(of(NOISE + offset)) < 1e-6
    for other in (of(louder), of(NOISE, row), of(NOISE[:row]), of(NOISE * np.nan)):
        assert of(NOISE).distance(other) > named("ancona").tolerance


def test_every_file_is_held_by_a_hash_a_fingerprint_or_an_archive():
    for one in catalogue().values():
        assert bool(one.originals) != bool(one.unavailable)
        for url, target, checksum in one.originals:
            assert url.startswith("https://")
            assert re.fullmatch("[0-9a-f]{64}|sha1:[0-9a-f]{40}|", checksum)
            if one.only_form_known:
                assert url.startswith("https://zenodo.org/record/"), "whose files never change"
            else:
                assert checksum or one.converted
                assert checksum or re.search("[/=][0-9a-f]{12,40}(/|$)", url), "it could change"
            assert target in one.files or "/contents/" in url


def test_the_commands_list_and_say_what_went_wrong(mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("COOPBCI_DATA", str(tmp_path))
    listed = json.loads(run_cli("datasets", "list", "--json").stdout)["datasets"]
    assert [one["name"] for one in listed] == list(catalogue())
    assert all(one["credit"] and one["licence"] and not one["present"] for one in listed)
    for name, said in (("mues", "'muse'"), ("p300-keys", "cannot be"), ("all", "HTTP 404")):
        done = run_cli("datasets", "get", name, "--mirror", mirror.url, "--json")
        assert (done.returncode, done.stdout) == (1, "")
        assert said in done.stderr
        assert len(done.stderr.splitlines()) <= 2


def test_the_real_files_pass_their_hashes_and_come_with_their_credit(
    data, mirror, tmp_path, monkeypatch
):
    for one in (named("muse"), named("mind-monitor")):
        for url, target, _ in one.originals:
            mirror.files[url] = (data / one.folder / target).read_bytes()
    monkeypatch.setenv("COOPBCI_DATA", str(tmp_path))
    done = run_cli("datasets", "get", "muse", "mind-monitor", "--mirror", mirror.url)
    assert "Credit: Bird" in done.stdout
    assert "Licence: BSD-3" in done.stdout
    assert "Downloading muse" in done.stderr
    assert files_in(tmp_path / "focus-relax") == files_in(data / "focus-relax")
    ours, theirs = (
        tomllib.loads((root / "focus-relax/people.toml").read_text()) for root in (tmp_path, data)
    )
    for name, person in theirs.items():
        assert {**ours[name], "source": person["source"]} == {"last_seconds": 0, **person}


def test_getting_all_goes_on_after_a_set_fails(data, mirror, tmp_path, monkeypatch):
    content = (data / "formats/mind-monitor-disconnect.zip").read_bytes()
    serve_folder(mirror, named("blinks").originals[0].url, {"notes.txt": b"Hi", "1.zip": content})
    mirror.files[named("muse").originals[0].url] = b"another file"
    monkeypatch.setenv("COOPBCI_DATA", str(tmp_path))
    done = run_cli("datasets", "get", "all", "--mirror", mirror.url)
    assert done.returncode == 1
    assert re.search("muse: .* has the wrong SHA-256 hash", done.stderr)
    assert "ancona eegmat" in done.stderr
    assert files_in(tmp_path) == ["formats/mind-monitor-disconnect.zip"]


def test_the_fingerprints_are_those_of_the_recordings_behind_the_figures(data, mirror):
    for one in catalogue().values():
        assert one.only_form_known or not fetch(one, data, mirror=mirror.url)


def test_alpha_waves_is_taken_by_its_form(mirror, tmp_path):
    wanted = replace(named("alpha-waves"), originals=named("alpha-waves").originals[:1])
    signal = np.zeros((1024, 19))
    signal[:, 1:17] = NOISE[:1, :1] + np.arange(16) * 100 + np.resize(NOISE[:, 0], (1024, 1))

    def fetched():
        savemat(tmp_path / "original.mat", {"SIGNAL": signal})
        mirror.files[wanted.originals[0].url] = (tmp_path / "original.mat").read_bytes()
        return fetch(wanted, tmp_path, mirror=mirror.url)

    with pytest.raises(InputError, match="cannot be read as EEG"):
        fetched()
    signal[100, 17] = signal[600, 18] = 1
    assert fetched()
    eeg = read(tmp_path / "switches/cattan-p00.edf")
    assert eeg.markers == (Marker(100, "relax", 10.0), Marker(600, "focus", 10.0))
    assert (eeg.rate, eeg.channels) == (512, ("T7", "Fp1", "Fp2", "T8"))
    np.testing.assert_allclose(eeg.samples, signal[:, [6, 1, 2, 8]], atol=0.01)
    assert not fetched()


def as_ancona(eeg, url, _path):
    return {url: table(",P4,Cz,F8,T7", eeg.samples[:, ::-1])}


def as_eegmat(eeg, url, path):
    samples = np.pad(resample_poly(eeg.samples, 500, 256, axis=0), ((0, 1000), (0, 1)))
    return {url: edf(path, samples, 500, [*(f"EEG {name}" for name in eeg.channels), "ECG ECG"])}


def as_imagery(eeg, url, path):
    codes = {"rest": "T0", "left": "T1", "right": "T2"}
    marks = [edfio.EdfAnnotation(m.sample / 160, m.seconds, codes[m.label]) for m in eeg.markers]
    labels = [name.ljust(4, ".") for name in eeg.channels[::-1]]
    return {url: edf(path, eeg.samples[:, ::-1], 160, labels, marks)}


def as_ssvep(eeg, url, path):
    raw, events = path.with_name("a_raw.fif"), path.with_name("a-eve.fif")
    info = mne.create_info(list(eeg.channels), 256, "eeg")
    mne.io.RawArray(eeg.samples[:-64].T / 1000, info, verbose="error").save(raw, verbose="error")
    codes = {"rest": 1, "13": 2, "21": 3, "17": 4}
    mne.write_events(events, np.array([(m.sample, 0, codes[m.label]) for m in eeg.markers]))
    return {url: raw.read_bytes(), url.replace("_raw", "-eve"): events.read_bytes()}


def as_grid(eeg, url, path):
    signal, codes = np.zeros((26328, 64), np.int16), np.zeros((26328, 1), np.uint8)
    signal[:, [33, 10, 48, 50, 52, 55, 59, 61]] = (eeg.samples[:26328] * 30 / 16).round() * 16
    starts = ["AG", "BH", "CI", "DJ", "EK", "FL", "AB", "GH", "MN", "ST", "YZ", "56"]
    for marker in (marker for marker in eeg.markers if marker.label.startswith("flash/")):
        codes[marker.sample : marker.sample + 24] = starts.index(marker.label[6:8]) + 1
    savemat(path, {"signal": signal, "StimulusCode": codes}, appendmat=False)
    return {url: path.read_bytes()}


def as_neurosky(eeg, _url, _path):
    tasks = (eeg.samples * 4096 * 2000 / 1.8e6).round().astype(int).reshape(4, 50, 2048)
    return {
        url: "".join(f'24,47,0,"{trial}",{task}\n' for trial in tasks[task].tolist()).encode()
        for task, (url, _, _) in enumerate(named("neurosky").originals[:4])
    }


def assert_same(fetched, reference):
    ours, theirs = read(fetched), read(reference)
    assert (ours.rate, ours.channels) == (theirs.rate, theirs.channels)
    assert ours.markers == theirs.markers
    assert (ours.samples - theirs.samples).std(axis=0).max() < 0.02 * theirs.samples.std(
        axis=0
    ).min()


@pytest.mark.parametrize(
    ("name", "remade"),
    [
        ("ancona", as_ancona),
        ("eegmat", as_eegmat),
        ("imagery", as_imagery),
        ("ssvep", as_ssvep),
        ("p300-grid", as_grid),
        ("neurosky", as_neurosky),
    ],
)
def test_an_original_converts_to_our_recording(data, mirror, tmp_path, name, remade):
    one = named(name)
    url, target, _ = one.originals[0]
    reference = data / one.folder / target
    mirror.files = remade(read(reference), url, tmp_path / "original")
    originals = tuple(Original(url, target) for url in mirror.files)
    one = replace(one, originals=originals, converted={target: one.converted[target]})
    fetch(one, tmp_path, mirror=mirror.url)
    assert_same(tmp_path / one.folder / target, reference)


@pytest.mark.parametrize(("name", "target"), [("innopolis", "p07-1.edf"), ("heroic", "p01-6.edf")])
def test_a_recording_is_found_in_a_listed_folder(data, mirror, tmp_path, name, target):
    one = named(name)
    reference, listing = data / one.folder / target, one.originals[0]
    if name == "innopolis":
        content = (data / "formats/openbci-gui.txt").read_bytes()  # a real original
    else:
        rows = np.vstack([read(reference).samples, NOISE])
        lines = (f"{1.6e9 + n / 256:.3f},{','.join(map(str, row))}" for n, row in enumerate(rows))
        content = "\n".join(["timestamps,TP9,AF7,AF8,TP10", *lines, ""]).encode()
    inside = {"README": b"Hello", "a #1 (2).txt": content, "cut.txt": content[:90_000]}
    serve_folder(mirror, listing.url, inside)
    one = replace(one, originals=(listing,), converted={target: one.converted[target]})
    fetch(one, tmp_path, mirror=mirror.url)
    assert_same(tmp_path / one.folder / target, reference)
