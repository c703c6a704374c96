import numpy as np

from coopbci.analysis import journal
from coopbci.eeg import Marker, Recording
from coopbci.files.takes import Header, TakeWriter, load_take


def test_markers_come_back_as_they_were_given_even_if_they_look_like_formulas(tmp_path):
    markers = (Marker(1, "-1"), Marker(2, 'a, "b"'), Marker(3, "=x"), Marker(3, "y"))
    writer = TakeWriter(tmp_path, Header(session="id", player="a", kind="simulated"))
    writer.write_eeg(Recording(np.zeros((5, 1)), 256, ("Cz",), markers=markers))
    writer.close()
    take = load_take(writer.folder)
    assert tuple(journal.load_markers(take, journal.load_eeg(take))) == markers
