import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from scipy.signal import welch

from coopbci import Recording
from coopbci.analysis.signal_plots import draw_traces, mean_power, overview, short_time_power
from coopbci.eeg import Gap, Marker
from tests.files.made_up import MUSE, muselsl, noise, stamps, table
from tests.support import cli_json, cli_refusal, run_cli


@pytest.fixture
def file(tmp_path):
    samples = noise(1536)
    samples[7, 1] = np.nan
    times = stamps(1536) + 4 * (np.arange(1536) >= 768)
    (path := tmp_path / "$_$ 脑.csv").write_text(muselsl(samples, times, [9]))
    return path


def test_json_has_the_facts_and_no_file_is_written(file):
    facts = cli_json("inspect", file.name, cwd=file.parent)
    assert facts == {
        "rate": 256,
        "channels": list(MUSE),
        "samples": 1536,
        "seconds": 6,
        "incomplete_samples": 1,
        "markers": [{"sample": 9, "label": "2", "seconds": 0}],
        "gaps": [{"sample": 768, "seconds": pytest.approx(4, abs=0.002)}],
        "notes": [],
    }
    assert list(file.parent.iterdir()) == [file]


def test_a_table_without_times_needs_a_rate_and_its_labels_stay_text(tmp_path):
    labels = ["\x1b[2J[bold]go"] + [""] * 599
    (path := tmp_path / "plain.txt").write_text(table(["C3", "event"], noise()[:, 0], labels))
    assert "--rate" in cli_refusal("inspect", path)
    shown = run_cli("inspect", path, "--rate", 200).stdout
    assert "600 (3.0 s)" in shown
    assert "[bold]go ×1" in shown
    assert "\x1b" not in shown


def test_the_plot_is_drawn_once_and_never_overwritten(file):
    picture = file.parent / "plots" / "rest.png"
    done = run_cli("inspect", file, "--channels", "tp9", "--plot", picture)
    assert done.stderr.splitlines() == [f"Drew {picture}"]
    assert "4.00 s at 3.0 s" in done.stdout
    assert imread(picture)[..., :3].std() > 0.1
    assert "never overwritten" in cli_refusal("inspect", file, "--plot", picture)


def test_mistakes_in_options_get_a_remedy(file):
    assert "TP9, AF7, AF8, TP10" in cli_refusal("inspect", file, "--channels", "O1")
    assert ".png" in cli_refusal("inspect", file, "--plot", file.parent / "rest.doc")


@pytest.mark.parametrize(
    ("taper", "make"),
    [("rectangular", np.ones), ("hamming", np.hamming), ("blackman", np.blackman)],
)
def test_the_spectrum_is_welchs(taper, make):
    samples = noise(4096, centre=800)
    hertz, power = mean_power(Recording(samples, 256, MUSE), taper)
    expected = welch(samples, 256, make(512), noverlap=384, axis=0)
    np.testing.assert_allclose(hertz, expected[0])
    np.testing.assert_allclose(power[1:-1], expected[1][1:-1])


def test_no_window_spans_a_gap():
    seconds, _, power = short_time_power(Recording(noise(2048), 256, MUSE, gaps=(Gap(1024, 9),)))
    assert seconds[np.isnan(power).any(axis=(1, 2))].tolist() == [3.5, 4.0, 4.5]


def test_a_thinned_trace_keeps_a_spike_of_one_sample():
    samples = np.sin(np.arange(500_000.0))[:, None]
    samples[333_333] = 3
    axes = Figure().subplots()
    draw_traces(axes, Recording(samples, 256, ("Cz",)))
    seconds, heights = axes.lines[0].get_data()
    assert len(seconds) < 4000
    assert seconds[heights.argmax()] == pytest.approx(333_333 / 256, abs=2)


@pytest.mark.parametrize("samples", [np.ones((1, 1)), np.full((600, 1), np.nan), np.ones((600, 1))])
def test_an_empty_or_flat_signal_with_odd_labels_is_still_drawn(samples):
    recording = Recording(samples, 256, ("$\\x$",), markers=(Marker(0, "$\\y$"),))
    figure = overview(recording, "$\\z$", 2.0)
    figure.set_layout_engine("none")
    figure.draw_without_rendering()
    assert [axes.get_title() for axes in figure.axes[3:6]] == [
        f"{taper} window" for taper in ("Rectangular", "Hamming", "Blackman")
    ]
