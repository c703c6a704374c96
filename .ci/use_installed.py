"""Use each part of an installed coopbci that depends on files packaged with it."""

import json
import re
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import coopbci
from coopbci.files.settings import load_course, load_settings

COMMAND = str(Path(sys.executable).with_name("coopbci"))


def main() -> None:
    assert Path(coopbci.__file__).is_relative_to(sys.prefix), "this is not the installed copy"
    for course in ("classic", "sprint", "hook"):
        settings = load_settings(None, game={"course": course}, decoder={"preset": "thesis"})
        assert load_course(settings.game).name == course
    listing = subprocess.check_output([COMMAND, "--help"], text=True)
    for name in re.findall(r"^  ([a-z]+)  ", listing, re.MULTILINE):
        subprocess.run([COMMAND, name, "--help"], check=True, stdout=subprocess.DEVNULL)

    words = [COMMAND, "demo", "--speed", "50", "--web", "127.0.0.1:0", "--out", "one", "--json"]
    with subprocess.Popen(words, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as demo:
        assert demo.stderr
        url = next(found[0] for line in demo.stderr if (found := re.search(r"http://\S+", line)))
        with build_opener(ProxyHandler({})).open(f"{url}?lang=de") as page:
            assert b'<html lang="de">' in page.read(), "the catalogues have to be packaged"
        printed, said = demo.communicate()
    assert demo.returncode == 0, said
    result = json.loads(printed)
    assert result["score"] > result["coin_flips"]["median_score"] + 10
    assert "data:image" in (page := Path("one/report.html").read_text("utf-8")) or "<svg" in page

    subprocess.run(
        [COMMAND, "export", "one", "--bids", "--out", "bids"], check=True, capture_output=True
    )
    assert coopbci.read(next(Path("bids").rglob("*.edf"))).markers
    assert json.loads(subprocess.check_output([COMMAND, "datasets", "list", "--json"]))["datasets"]
    Path("eeg.vhdr").write_text("Brain Vision Data Exchange Header File Version 1.0\n")
    refused = subprocess.run([COMMAND, "inspect", "eeg.vhdr"], capture_output=True, text=True)
    assert "coopbci[mne]" in refused.stderr, "without MNE, the extra has to be named"
    print(f"The installed coopbci works on Python {sys.version.split()[0]}.")


if __name__ == "__main__":
    main()
