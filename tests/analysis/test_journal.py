import numpy as np

from coopbci.analysis import journal
from coopbci.eeg import Marker, Recording
from coopbci.store.player_recordings import PlayerHeader, PlayerRecorder, load_player_recording


def test_markers_come_back_as_they_were_given_even_if_they_look_like_formulas(tmp_path):
    markers = (Marker(1, "-1"), Marker(2, 'a, "b"'), Marker(3, "=x"), Marker(3, "y"))
    writer = PlayerRecorder(tmp_path, PlayerHeader(session="id", player="a", kind="simulated"))
    writer.write_eeg(Recording(np.zeros((5, 1)), 256, ("Cz",), markers=markers))
    writer.close()
    recording = load_player_recording(writer.folder)
    assert tuple(journal.load_markers(recording, journal.load_eeg(recording))) == markers
