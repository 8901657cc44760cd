import multiprocessing
import signal
import subprocess
import sys
import threading
import time

import pytest
from conftest import command

import discotex

# Each takes minutes.
LONG = [
    "flux(12, 0.97, tol=1e-12)",
    "flux(10, 0.9, method='time')",
    "burst(1, 3, spin=0.9)",
    "self_force(10, 0.8, field='scalar')",
    "run('zerilli', set={'e': 0.5}, to=1e6)",
    "sweep({'p': [12] * 99, 'e': [0.95] * 99})",
]


def test_a_panic_is_an_exception():
    with pytest.raises(RuntimeError, match="on purpose"):
        discotex._native.panic()
    assert discotex.flux(10, lmax=2).total.energy_infinity > 0


def test_python_runs_while_a_call_works():
    worker = threading.Thread(target=lambda: discotex.flux(10, 0.8, threads=1))
    worker.start()
    turns = 0
    while worker.is_alive():
        time.sleep(0.001)
        turns += 1
    assert turns > 20


@pytest.mark.parametrize("call", LONG)
def test_ctrl_c_stops_the_work_and_the_next_call_is_sound(call):
    script = f"""
import signal, time
from discotex import *
signal.signal(signal.SIGINT, signal.default_int_handler)
before = flux(10, lmax=2)
try:
    print(flush=True)
    {call}
except KeyboardInterrupt:
    time.sleep(0.4)
    used = time.process_time()
    time.sleep(0.3)
    print(time.process_time() - used < 0.1, flux(10, lmax=2) == before)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            time.sleep(0.7)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=30)[0] == "True True\n"
        finally:
            child.kill()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_other_processes_give_the_same_after_this_one_has_used_threads(method):
    expected = [discotex.flux(p) for p in (8, 9, 10)]
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(discotex.flux, (8, 9, 10)).get(timeout=120) == expected


def test_the_command_has_its_exit_status():
    assert [command(line).returncode for line in ("verify field-1", "flux --p 2", "nonsense")] == [0, 2, 2]


def test_the_stubs_fit_the_module():
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "discotex._native"], check=True)
