import pickle

import numpy as np
import pandas
import pytest
from conftest import command, printed

import discotex

CALLS = {
    "flux --p 9 --e 0.3 --spin 0.5 --lmax 3": lambda: discotex.flux(9, 0.3, spin=0.5, lmax=3),
    "waveform --p 9 --e 0.1 --mode 2,2 --from -20 --samples 9": lambda: discotex.waveform(
        9, 0.1, mode=(2, 2), from_=-20, samples=9
    ),
    "burst --energy 1 --angular-momentum 3 --mode 2,2 --tol 1e-4 --series --samples 9": lambda: discotex.burst(
        1, 3, mode=(2, 2), tol=1e-4, samples=9
    ),
    "self-force --p 10 --field scalar": lambda: discotex.self_force(10, field="scalar"),
    "qnm zerilli --set l=3 --count 2": lambda: discotex.qnm("zerilli", set={"l": 3}, count=2),
    "qnm zerilli --near 0.3,-0.5 --count 2": lambda: discotex.qnm("zerilli", near=0.3 - 0.5j, count=2),
    "jumps field-1 --at -0.5 --jumps 3": lambda: discotex.jumps("field-1", at=-0.5, jumps=3),
    "run field-1 --observe -4 --observe particle --series --samples 5": lambda: discotex.run(
        "field-1", observe=[-4, "particle"], samples=5
    ),
}


def plain(value):
    if isinstance(value, discotex.Result):
        return {key: plain(value[key]) for key in value}
    if isinstance(value, discotex.Table | np.ndarray | list):
        return [plain(part) for part in value]
    return [value.real, value.imag] if isinstance(value, complex) else value


@pytest.mark.parametrize("line", CALLS)
def test_a_function_has_the_bits_of_its_command_and_can_be_shown_and_pickled(line):
    result = CALLS[line]()
    assert pickle.loads(pickle.dumps(result)) == result
    assert plain(result) == printed(line)
    assert pickle.loads(pickle.dumps(result)) == result
    assert len(repr(result).splitlines()) < 60 and result._repr_html_().startswith("<table>")
    assert len(result.to_pandas()) > 1


def test_a_flux_is_the_published_one():
    """S. Hughes's, for Phys. Rev. D 90, 084025."""
    assert discotex.flux(9.998990114941368).total.energy_infinity == pytest.approx(6.153560447e-5, rel=2e-9)


def test_series_are_arrays_and_tables_are_frames():
    wave = discotex.waveform(10, mode=(2, 2), samples=7)
    assert wave.h_plus.shape == (7,) and wave.modes[0].values.dtype == complex
    assert {"u", "h_plus", "h_cross", "l2_m2"} <= set(wave.to_pandas())
    fluxes = discotex.flux(10, lmax=3)
    assert fluxes.modes.to_pandas().energy_infinity.sum() == pytest.approx(fluxes.total.energy_infinity, rel=1e-14)
    assert "zerilli" in discotex.problems().name


def test_arrays_of_orbits_are_broadcast():
    many = discotex.flux([[10], [12]], [0, 0.1, 0.2], lmax=2)
    assert many.total.error.shape == (2, 3) and len(many.to_pandas()) == 6
    assert many.total.energy_horizon[1, 2] == discotex.flux(12, 0.2, lmax=2).total.energy_horizon
    with pytest.raises(ValueError, match="separatrix.*index 1"):
        discotex.flux([10, 6], 0.3, lmax=2)


def test_a_sweep_takes_a_frame_and_keeps_the_rows_that_work():
    orbits = pandas.DataFrame({"p": [10, 5, 8.5], "e": [0.1, 0.5, 0], "a": [0, 0, 0.9]})
    with pytest.warns(discotex.DiscotexWarning, match="1 of the rows"):
        found = discotex.sweep(orbits, lmax=2)
    assert found.orbits.energy_infinity[1] == discotex.flux(8.5, spin=0.9, lmax=2).total.energy_infinity
    assert len(found.failures) == 1 and list(found.to_pandas().p) == [10, 8.5]


def test_a_worldline_can_be_arrays():
    t = np.linspace(-8, 14, 300)
    # With a table the field starts from nothing, which leaves a constant in it.
    expected = discotex.run("field-2", observe=4, to=14).observers[0].pi
    named = discotex.run("field-2", observe=4, worldline={"x": t / 4, "t": t})
    assert abs(named.observers[0].pi - expected) < 1e-7
    assert named == discotex.run("field-2", observe=4, worldline=np.c_[t / 4, t], columns=["x", "t"])
    with pytest.raises(ValueError, match="row"):
        discotex.run("field-2", worldline={"t": t[::-1], "x": t / 4})
    with pytest.raises(ValueError, match="one length"):
        discotex.run("field-2", worldline={"t": t, "x": t[1:]})


def test_bad_input_raises_the_commands_message():
    with pytest.raises(ValueError) as caught:
        discotex.flux(6, 0.5)
    assert str(caught.value) in command("flux --p 6 --e 0.5").stderr
    for bad in [{"p": np.nan}, {"p": 10, "lmax": 2.5}, {"p": 10, "field": "light"}, {"p": 10, "lmux": 3}, {"p": []}]:
        with pytest.raises(ValueError):
            discotex.flux(**bad)
    with pytest.raises(TypeError, match="p cannot be"):
        discotex.flux(1j)


def test_a_missed_tolerance_is_a_warning_at_the_callers_line():
    with pytest.warns(discotex.DiscotexWarning) as caught:
        assert not discotex.run("field-1", nodes=12).tolerance_met
    assert caught[0].filename == __file__
