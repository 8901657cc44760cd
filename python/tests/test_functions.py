import inspect
import os
import pickle
import re
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pandas
import pytest
from conftest import ROOT, command, printed

import discotex

CALLS = {
    "orbit --p 6 --e 0.3 --x 0.5 --spin 0.9": lambda: discotex.orbit(6, 0.3, x=0.5, spin=0.9),
    "flux --p 9 --e 0.3 --spin 0.5 --lmax 3": lambda: discotex.flux(9, 0.3, spin=0.5, lmax=3),
    "waveform --p 9 --e 0.1 --mode 2,2 --from -20 --samples 9": lambda: discotex.waveform(
        9, 0.1, mode=(2, 2), from_=-20, samples=9
    ),
    "burst --energy 1 --angular-momentum 3 --mode 2,2 --tol 1e-4 --series --samples 9": lambda: discotex.burst(
        1, 3, mode=(2, 2), tol=1e-4, samples=9
    ),
    "self-force --p 10 --field scalar": lambda: discotex.self_force(10, field="scalar"),
    "self-consistent --p 9 --coupling 0.05 --to 40 --tol 1e-2 --samples 5": lambda: discotex.self_consistent(
        9, coupling=0.05, to=40, tol=1e-2, samples=5
    ),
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


def undeclared(value):
    """The keys that a typed result has, and an editor would not offer."""
    if isinstance(value, discotex.Table):
        for row in value:
            yield from undeclared(row)
    elif isinstance(value, discotex.Result) and type(value) is not discotex.Result:
        # A multipole's errors include those of its two sides.
        yield from set(value) - set(get_type_hints(type(value))) - {"inside", "outside"}
        for key in value:
            yield from undeclared(value[key])


@pytest.mark.parametrize("line", CALLS)
def test_a_function_has_the_bits_of_its_command_and_can_be_shown_and_pickled(line):
    result = CALLS[line]()
    assert pickle.loads(pickle.dumps(result)) == result
    assert plain(result) == printed(line)
    assert pickle.loads(pickle.dumps(result)) == result
    assert len(repr(result).splitlines()) < 60 and result._repr_html_().startswith("<table>")
    rows = len(result.to_pandas())
    assert rows == 1 if line.startswith("orbit") else rows > 1
    assert not list(undeclared(result))


def test_a_flux_is_the_published_one():
    """S. Hughes's, for Phys. Rev. D 90, 084025."""
    assert discotex.flux(9.998990114941368).total.energy_infinity == pytest.approx(6.153560447e-5, rel=2e-9)


def test_a_self_consistent_orbit_loses_energy_and_has_a_waveform():
    found = discotex.self_consistent(9, coupling=0.05, to=80, tol=1e-2, force="self-consistent")
    assert found.fate == "bound" and found.plunge is None
    assert found.along[-1].energy + found.along[-1].errors.energy < found.along[0].energy
    waves = found.waveform
    assert waves.time.shape == waves.field.shape == waves.errors.field.shape == waves.modes[1].errors.values.shape
    assert {"time", "field", "l1_m1"} <= set(waves.to_pandas()) and waves.modes[1].values.dtype == complex
    with pytest.raises(ValueError, match="coupling"):
        discotex.self_consistent(9, coupling=0.5)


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
    for bad in [{"p": np.nan}, {"p": 10, "lmax": 2.5}, {"p": 10, "field": "light"}, {"p": []}]:
        with pytest.raises(ValueError):
            discotex.flux(**bad)
    with pytest.raises(TypeError, match="p cannot be"):
        discotex.flux(1j)


def test_a_missed_tolerance_is_a_warning_at_the_callers_line():
    with pytest.warns(discotex.DiscotexWarning) as caught:
        assert not discotex.run("field-1", nodes=12).tolerance_met
    assert caught[0].filename == __file__


def test_orbits_and_rates_come_in_arrays():
    orbits = discotex.orbit([[10], [12]], 0.3, x=[-1, 0, 0.5], spin=0.5)
    assert orbits.omega_r.shape == orbits.errors.carter.shape == (2, 3)
    assert orbits.omega_r[1, 2] == discotex.orbit(12, 0.3, x=0.5, spin=0.5).omega_r
    with pytest.raises(ValueError, match=r"separatrix = 6\.6.*index 1"):
        discotex.orbit([10, 6], 0.3)
    rates = discotex.flux([10, 6], lmax=2).rates
    assert rates.p[0] == discotex.flux(10, lmax=2).rates.p
    assert np.isnan(rates.p[1])


def test_results_are_typed():
    fluxes = discotex.flux([10, 11], lmax=2)
    assert type(fluxes.total) is discotex.results.Totals
    assert type(fluxes.orbits[1].modes[0]) is discotex.results.ModeTotals


@pytest.mark.parametrize(
    "name", ["orbit", "flux", "waveform", "burst", "self_force", "self_consistent", "qnm", "jumps", "run", "sweep"]
)
def test_a_docstring_has_each_argument(name):
    function = getattr(discotex, name)
    described = ", ".join(re.findall(r"^    ([\w, ]+):", function.__doc__, re.MULTILINE)).split(", ")
    assert {*inspect.signature(function).parameters, "out", "threads"} - {"more"} <= set(described)


@pytest.mark.parametrize(
    ("arguments", "flags"),
    [
        ({"mode": (2, 2), "lmax": 3}, "--mode 2,2 --lmax 3"),
        ({"field": "scalar", "problem": "zerilli"}, "--field scalar --problem zerilli"),
        ({"samples": 1}, "--samples 1"),
        ({"overwrite": True}, "--overwrite"),
        ({"threads": 0}, "--threads 0"),
    ],
)
def test_conflicts_and_ranges_are_refused_as_on_the_command_line(arguments, flags):
    with pytest.raises(ValueError) as caught:
        discotex.waveform(10, **arguments)
    assert command(f"waveform --p 10 {flags}").stderr == f"error: {caught.value}\n"


def test_a_wrong_argument_is_named():
    with pytest.raises(TypeError, match=r"flux\(\) got an unexpected keyword argument 'a'"):
        discotex.flux(10, a=0.9, lmax=2)
    for name, value in [("lmax", -1), ("nodes", 2.5), ("field", "light"), ("mode", (2,))]:
        with pytest.raises(ValueError, match=f"^{name}: "):
            discotex.flux(10, **{name: value}, tol=1e-3)


def test_numbers_may_be_of_any_kind():
    assert discotex.flux(np.float32(10), lmax=np.array(2.0), field="Scalar") == discotex.flux(
        "10", lmax=2, field="scalar"
    )


def test_masked_orbits_are_refused():
    p = np.ma.array([10, 11], mask=[False, True])
    for call in (lambda: discotex.flux(p), lambda: discotex.sweep({"p": p})):
        with pytest.raises(ValueError, match="masked"):
            call()


def test_a_sweep_needs_no_folder_and_runs_under_a_launcher(monkeypatch):
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "4")
    found = discotex.sweep({"p": [10], "e": [0]}, lmax=2, out=None)
    assert found.orbits[0].energy_infinity == discotex.flux([10], lmax=2, out=None).total.energy_infinity[0]
    assert not list(Path().iterdir())


def test_a_checkpoint_from_another_build_is_a_warning():
    Path("cut").mkdir()
    Path("cut/checkpoint.jsonl").write_bytes((ROOT / "tests/stored/sweep-1.jsonl").read_bytes())
    with pytest.warns(discotex.DiscotexWarning, match="another build"):
        found = discotex.sweep({"p": [10, 12], "e": [0, 0]}, lmax=2, out=Path("cut"))
    assert found.orbits[0].energy_infinity == 0.125 and "another build" in found.warnings[0]


def test_a_worldlines_other_columns_are_reported_as_unused():
    t = np.linspace(-8, 14, 300)
    with pytest.warns(discotex.DiscotexWarning, match=r"not used: label, h\(2,2\)"):
        discotex.run("field-2", worldline={"t": t, "x": t / 4, "label": ["a"] * 300, "h(2,2)": 1j * t})


def test_an_array_without_names_is_read_as_its_file_is():
    t = np.linspace(-100, 200, 1200)
    table = np.c_[t, np.full_like(t, 10), t / 10**1.5]
    np.save("circle.npy", table)
    with pytest.warns(discotex.DiscotexWarning, match="taken for t, r, phi"):
        found = [discotex.run("zerilli", worldline=given, to=5, tol=1e-3) for given in (table, "circle.npy")]
    assert found[0] == found[1]


def test_a_run_continues_from_the_snapshots_of_another():
    first = discotex.run("ringdown", to=4, tol=1e-9, snapshots=2)
    whole = discotex.run("ringdown", to=8, observe="scri").observers[0].psi
    for initial in (first, first.snapshots):
        rest = discotex.run("ringdown", from_=4, to=8, tol=1e-7, initial=initial, observe="scri")
        assert abs(rest.observers[0].psi - whole) < 1e-6
    bare = np.stack([first.snapshots.psi, first.snapshots.pi], axis=-1)
    with pytest.raises(ValueError, match="its `snapshots` in place of an array"):
        discotex.run("ringdown", from_=4, to=8, initial=bare[:, :7])


def test_a_path_need_not_be_unicode(tmp_path):
    orbits, out = (tmp_path / os.fsdecode(name) for name in (b"\xe9.csv", b"\xe9"))
    orbits.write_text("p,e\n10,0\n")
    discotex.sweep(orbits, lmax=2, out=out)
    assert (out / "fluxes.csv").exists()


def test_harmonics_are_a_record_array():
    found = discotex.flux(10, 0.1, spin=0.5, x=0.5, lmax=2, harmonics=True)
    table = found.harmonics
    assert table.k.min() < 0 < table.k.max()
    assert table.energy_infinity.sum() == pytest.approx(found.total.energy_infinity, rel=1e-12)
