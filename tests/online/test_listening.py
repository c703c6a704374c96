import socket
import threading

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import coopbci
from tests.report_support import simulated_profile
from tests.support import free_port, send_eeg, simulated_blocks

UNSEEN = simulated_blocks(blocks=5)["focus"][-1].samples


def table(path, header="TP9,AF7,AF8,TP10"):
    np.savetxt(path, UNSEEN, delimiter=",", header=header, comments="")
    return f"file://{path}?speed=50&rate=256"


def test_a_file_gives_the_decisions_of_a_decoder_even_with_an_unnamed_estimator(tmp_path):
    power = FunctionTransformer(lambda windows: np.log(np.diff(windows).var(axis=-1)))
    estimator = make_pipeline(power, LogisticRegression())
    profile = coopbci.calibrate(**simulated_blocks(), estimator=estimator)
    heard = list(coopbci.listen(table(tmp_path / "eeg.csv"), profile))
    pushed = coopbci.Decoder(profile).push(UNSEEN)
    assert len(heard) > 30
    assert [(d.sample, d.state) for d in heard] == [(d.sample, d.state) for d in pushed]


def test_silence_takes_back_the_last_decision_and_leaving_frees_the_port():
    address, decided = ("127.0.0.1", free_port()), threading.Event()

    def send():
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            for start in range(0, len(UNSEEN), 32):
                send_eeg(udp, address, UNSEEN[start : start + 32])
                if decided.wait(0.05):
                    return

    profile, phone = simulated_profile(), threading.Thread(target=send)
    phone.start()
    for decision in coopbci.listen(f"osc://127.0.0.1:{address[1]}?rate=256", profile):
        if decision.state != "unknown":
            decided.set()
        elif decided.is_set():
            break
    phone.join()
    assert set(decision.contact) == {"off"}
    with socket.socket(type=socket.SOCK_DGRAM) as again:
        again.bind(address)


def test_mistakes_name_their_cause(tmp_path):
    with pytest.raises(coopbci.InputError, match="The profile is for TP9"):
        next(coopbci.listen(table(tmp_path / "eeg.csv", "C3,C4,Cz,Pz"), simulated_profile()))
    with pytest.raises(coopbci.InputError, match="load_profile"):
        next(coopbci.listen("sim://", "ada.json"))
