import subprocess
import sys

import pytest

from coopbci.errors import InputError
from coopbci.headsets.source import host_and_port
from coopbci.headsets.urls import open_source


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("ocs://127.0.0.1:0", "Did you mean 'osc://'"),
        ("", "is not a source"),
        ("osc://127.0.0.1:0?prefx=a", "Did you mean 'prefix'"),
        ("osc://127.0.0.1:0?rate=fast", "rate cannot be 'fast'"),
        ("osc://127.0.0.1:0?rate=nan", "rate cannot be 'nan'"),
        ("osc://127.0.0.1:70000", "port from 0 to 65535"),
        ("osc://127.0.0.1:0/muse", "options after a ?"),
        ("osc://[::1", "needs a host and a port"),
        ("thinkgear://a..b", "needs a host and a port"),
        ("sim://?sead=1", "Did you mean 'seed'"),
        ("openeeg://", "no serial port"),
        ("openeeg://COM999?channels=7", "channels cannot be '7'"),
        ("thinkgear://COM999", "no serial port 'COM999'"),
        ("file://", "needs a file"),
        ("file://absent.csv", "absent.csv"),
    ],
)
def test_a_wrong_url_names_the_cause(url, said):
    with pytest.raises(InputError) as refusal:
        open_source(url)
    assert said in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("osc://", ("127.0.0.1", 5000)),
        ("osc://7000", ("127.0.0.1", 7000)),
        ("osc://localhost:7000/?prefix=a", ("127.0.0.1", 7000)),
        ("osc://0.0.0.0", ("0.0.0.0", 5000)),
        ("osc://[::1]:9", ("::1", 9)),
    ],
)
def test_only_a_named_host_leaves_loopback(url, expected):
    assert host_and_port(url, 5000) == expected


def test_an_osc_source_loads_no_other_headsets_library():
    script = (
        "import sys; from coopbci.headsets.urls import open_source\n"
        "open_source('osc://127.0.0.1:0').status(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numpy" in loaded
    assert not {"pylsl", "serial", "brainflow", "psutil", "scipy"} & set(loaded)
