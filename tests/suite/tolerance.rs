//! `run` meets its tolerance or says that it has not, and its errors hold.

use discotex::{Complex64, GridKind, Observer, Request};
use discotex_runtime::engine::Equation;
use serde_json::{Value, json};

use crate::command::{Desk, assert_close, number};

/// Re Ψ at infinity of `zerilli` at p = 1000, from fixed grids of 2560 and 5120 nodes.
const WIDE_ORBIT: f64 = 0.147751842;

fn complex(value: &Value) -> Complex64 {
    Complex64::new(number(&value[0]), number(&value[1]))
}

/// Ψ at the first observer, and its error.
fn reading(run: &Value) -> (Complex64, f64) {
    let observer = &run["observers"][0];
    (complex(&observer["psi"]), number(&observer["error"]))
}

fn warns(result: &Value, text: &str) -> bool {
    result["warnings"].to_string().contains(text)
}

/// Ψ and Π of `field-1` (Field, Hesthaven and Lau), whose particle is at x = t/4.
fn field_1(t: f64, x: f64) -> [Complex64; 2] {
    let (v, side) = (0.25, (x - t / 4.0).signum());
    let (rate, wave) = (1.0 / (1.0 - side * v), (v + side) / (1.0 - v * v));
    let (sin, cos) = (rate * (t - side * x)).sin_cos();
    [
        Complex64::new(-sin, wave * cos) / 2.0,
        Complex64::new(-cos, -wave * sin) * rate / 2.0,
    ]
}

fn array<T: npyz::Deserialize>(desk: &Desk, name: &str) -> Vec<T> {
    let file = std::fs::File::open(desk.path(name)).unwrap();
    npyz::NpyFile::new(file).unwrap().into_vec().unwrap()
}

fn table(desk: &Desk, name: &str) -> Vec<Vec<f64>> {
    let mut reader = csv::Reader::from_path(desk.path(name)).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

/// Asserts that Ψ, Π and two derivatives at every observer, and any series, are within their errors of
/// another run's.
#[track_caller]
pub fn assert_within_errors(found: &Value, expected: &Value) {
    let check = |what: &str, values: [&Value; 2], errors: [&Value; 2]| {
        let difference = (complex(values[0]) - complex(values[1])).norm();
        assert!(
            difference <= number(errors[0]) + number(errors[1]),
            "{what} is off by {difference:e}, and estimated at {}",
            errors[0]
        );
    };
    let runs = [found, expected];
    for index in 0..found["observers"].as_array().unwrap().len() {
        let observers = runs.map(|run| &run["observers"][index]);
        for name in ["psi", "pi", "slope", "curvature"] {
            let errors = observers.map(|observer| &observer["errors"][name]);
            check(name, observers.map(|observer| &observer[name]), errors);
        }
    }
    for name in ["psi", "pi"] {
        let places = found["series"][name].as_array().into_iter().flatten();
        for (place, rows) in places.enumerate() {
            for row in 0..rows.as_array().unwrap().len() {
                check(
                    &format!("{name} in row {row}"),
                    runs.map(|run| &run["series"][name][place][row]),
                    runs.map(|run| &run["series"]["errors"][name][place][row]),
                );
            }
        }
    }
}

/// The ringing has faded below the tolerance, so the long steps of both solutions of a pass damp it away.
#[test]
fn the_derivatives_errors_cover_a_wave_that_a_loose_run_has_lost() {
    let desk = Desk::new();
    let command = "run ringdown --set l=60 --observe 0 --observe 0.66";
    // One Chebyshev polynomial with even steps shares neither the elements nor the adaptive steps.
    let expected = desk.json(&format!("{command} --nodes 120 --dt 0.01 --order 12"));
    assert!(number(&expected["observers"][0]["errors"]["slope"]) < 1e-7);
    for tolerance in [1e-1, 1e-2, 1e-3, 1e-4] {
        let found = desk.json(&format!("{command} --tol {tolerance}"));
        assert_within_errors(&found, &expected);
    }
}

/// The particle is at r = p and its field spreads by 4τ in r, so the mesh need be fine only near it.
#[test]
fn the_widest_orbit_can_be_run() {
    let run = Desk::new().json("run schwarzschild-scalar --set p=1e6 --set l=0 --set m=0 --to 20 --switch-on 10 --observe particle --tol 1e-4");
    // In flat space a source −4πY₀₀δ/p that has been on for a time T has made Ψ = 2πY₀₀T/p. Its rise is
    // half done at τ = 5, and t = 4τ.
    let expected = std::f64::consts::PI.sqrt() * 60.0 / 1e6;
    assert_close(reading(&run).0.re, expected, 1e-4);
    assert_eq!(run["warnings"], json!([]));
}

/// The field is smooth at the horizon, so the mesh must not shrink there until rounding ruins its derivatives.
#[test]
fn the_derivatives_at_the_horizon_converge_after_a_plunge() {
    let desk = Desk::new();
    let command = "run schwarzschild-scalar-unbound --from -10 --to 3 --switch-on 8 --observe 1";
    let tight = desk.json(&format!("{command} --tol 1e-8"));
    assert!(number(&tight["observers"][0]["errors"]["curvature"]) < 1e-4);
    assert_within_errors(&desk.json(&format!("{command} --tol 1e-3")), &tight);
}

#[test]
fn wide_orbits_are_right_with_no_flag() {
    let desk = Desk::new();
    let fine = "run zerilli --set p=300 --observe 0 --grid elements --nodes 2560 --no-estimate";
    let fine = number(&desk.json(fine)["observers"][0]["psi"][0]);
    for (p, expected, rounding) in [
        (1000, WIDE_ORBIT, 5e-10),
        (500, -0.7285, 5e-5),
        (300, fine, 1e-9),
    ] {
        let run = desk.json(&format!("run zerilli --set p={p} --observe 0"));
        let (psi, error) = reading(&run);
        assert!(
            (psi.re - expected).abs() <= 3.0 * error + rounding,
            "{expected}: {run}"
        );
        assert!(error <= 1e-8 * number(&run["size"]), "{run}");
        assert!(run["tolerance_met"] == true && run["warnings"] == json!([]));
    }
}

#[test]
fn control_factors_are_used_as_given_and_a_wrong_result_is_flagged() {
    let (desk, command) = (
        Desk::new(),
        "run zerilli --set p=1000 --observe 0 --dt 0.125",
    );
    let (run, bare) = (
        desk.json(command),
        desk.json(&format!("{command} --no-estimate")),
    );
    assert!(run["factors"]["dt"] == 0.125 && run["factors"]["nodes"] == 320);
    assert_eq!(run["factors"], bare["factors"]);
    assert_eq!(run["observers"][0]["psi"], bare["observers"][0]["psi"]);

    let (psi, error) = reading(&run);
    let wrong_by = (psi.re - WIDE_ORBIT).abs();
    assert!(wrong_by > 1.0 && wrong_by <= 3.0 * error, "{run}");
    assert!(run["tolerance_met"] == false && warns(&run, "numerical parameters"));
    for key in ["/error", "/tolerance_met", "/observers/0/error"] {
        assert!(bare.pointer(key).unwrap().is_null(), "{key}");
    }
}

#[test]
fn a_files_factors_stand_only_with_no_tolerance_and_if_they_are_good_enough() {
    let desk = Desk::new();
    for (flags, grid) in [
        ("", "chebyshev"),
        ("--tol 1e-8", "elements"),
        ("--set v=0.9 --to 1", "elements"),
    ] {
        let run = desk.json(&format!("run field-1 {flags}"));
        assert!(
            run["factors"]["grid"] == grid && run["tolerance_met"] == true,
            "{run}"
        );
        assert!(number(&run["max_error"]) <= 1e-8 * number(&run["size"]));
    }
}

#[test]
fn a_tolerance_out_of_reach_is_named_and_the_result_is_written() {
    let desk = Desk::new();
    let run = desk.json("run field-1 --to 0 --tol 1e-17 --observe 4 --samples 3 --out r");
    assert!(run["tolerance_met"] == false && warns(&run, "rounding"));
    let (psi, error) = reading(&run);
    assert!((psi - field_1(0.0, 4.0)[0]).norm() <= 3.0 * error && error < 1e-10);
    assert_eq!(table(&desk, "r/series_errors.csv").len(), 3);
}

#[test]
fn the_error_files_hold_against_an_exact_solution() {
    // The solver's own choice, and factors that leave an error well above rounding.
    for (flags, largest) in [("--tol 1e-5", 1e-5), ("--nodes 20 --dt 0.05", 1e-3)] {
        let desk = Desk::new();
        desk.json(&format!(
            "run field-1 {flags} --observe 3 --samples 41 --snapshots 5 --out r"
        ));
        let check = |t: f64, x: f64, values: &[Complex64], errors: &[f64]| {
            for ((value, exact), error) in values.iter().zip(field_1(t, x)).zip(errors) {
                assert!(
                    (value - exact).norm() <= 3.0 * error,
                    "{flags}: {value} ± {error:e} at t = {t}, x = {x}, not {exact}"
                );
            }
            assert!(errors[0] <= largest, "{flags}: {errors:?}");
        };

        let [series, errors] = ["r/series.csv", "r/series_errors.csv"].map(|f| table(&desk, f));
        assert!(series.len() == 41 && errors.len() == 41);
        assert!((desk.read("r/series_errors.csv")).starts_with("t,psi_error@x=3,pi_error@x=3,"));
        for (row, errors) in series.iter().zip(errors) {
            assert_eq!(row[0], errors[0]);
            let values = [1, 3].map(|column| Complex64::new(row[column], row[column + 1]));
            check(row[0], 3.0, &values, &errors[1..3]);
        }

        let [times, nodes, errors] =
            ["r/times.npy", "r/nodes.npy", "r/field_errors.npy"].map(|f| array::<f64>(&desk, f));
        let field = array::<Complex64>(&desk, "r/field.npy");
        assert!(field.len() == 5 * nodes.len() * 2 && errors.len() == field.len());
        for (i, (values, errors)) in field.chunks(2).zip(errors.chunks(2)).enumerate() {
            check(
                times[i / nodes.len()],
                nodes[i % nodes.len()],
                values,
                errors,
            );
        }
    }
}

#[test]
fn a_run_with_no_estimate_leaves_no_older_errors_beside_its_values() {
    let (desk, command) = (Desk::new(), "run field-1 --to 0 --dt 0.1 --out r");
    let present = || ["r/series_errors.csv", "r/field_errors.npy"].map(|f| desk.path(f).exists());
    desk.json(command);
    assert_eq!(present(), [true; 2]);
    desk.json(&format!("{command} --no-estimate --overwrite"));
    assert_eq!(present(), [false; 2]);
}

#[test]
fn a_run_starts_from_the_mesh_that_another_chose() {
    let desk = Desk::new();
    desk.json("run field-1 --tol 1e-10 --to 2 --samples 2 --snapshots 2 --out half");
    let rest = "run field-1 --from 2 --to 5 --observe 4 --initial";
    for flags in ["", "--tol 1e-8"] {
        let run = desk.json(&format!("{rest} half/field.npy {flags}"));
        assert!((reading(&run).0 - field_1(5.0, 4.0)[0]).norm() < 1e-8);
        assert_eq!(run["tolerance_met"], true, "{run}");
    }
    std::fs::remove_file(desk.path("half/nodes.npy")).unwrap();
    desk.fails(&format!("{rest} half/field.npy"), 2, "nodes");
}

#[test]
fn initial_data_from_any_grid_are_interpolated_even_if_their_nodes_are_in_single_precision() {
    let problem = discotex::problem("field-1").unwrap();
    for grid in [
        GridKind::Chebyshev,
        GridKind::FiniteDifference,
        GridKind::Elements,
    ] {
        let mut first = Request::default();
        first.settings.grid = Some(grid);
        first.settings.from = Some(2.0);
        let evolution = problem.evolution(&first.settings).unwrap();
        for (is_single, allowed) in [(false, 1e-7), (true, 1e-5)] {
            let round = |&node: &f64| {
                if is_single {
                    f64::from(node as f32)
                } else {
                    node
                }
            };
            let mut request = Request::default();
            request.settings.from = Some(2.0);
            request.settings.to = Some(3.0);
            request.settings.initial = Some(evolution.field());
            request.initial_nodes = Some(evolution.nodes().iter().map(round).collect());
            request.tolerance = Some(1e-6);
            request.observers = vec![Observer::At(4.0)];
            let psi = problem.solve(&request).unwrap().readings[0][0].sample.psi;
            let error = (psi - field_1(3.0, 4.0)[0]).norm();
            assert!(error < allowed, "{grid:?}, single {is_single}: {error:e}");
        }
    }
}

/// So the search for features, with its degree and its error, leaves their steady states' meshes as they are.
#[test]
fn the_shipped_equations_have_no_cell_narrower_than_a_tenth_of_the_domain() {
    let schwarzschild = [
        "regge-wheeler",
        "zerilli",
        "schwarzschild-scalar",
        "schwarzschild-electromagnetic",
    ];
    let mut problems = schwarzschild
        .map(|name| discotex::problem(name).unwrap().0)
        .to_vec();
    for name in ["teukolsky", "teukolsky-scalar"] {
        for a in [-0.999, 0.1, 0.5, 0.9, 0.99, 0.999] {
            problems.push(
                discotex::problem(name)
                    .unwrap()
                    .0
                    .with_all(&[("p", 20.0), ("a", a)])
                    .unwrap(),
            );
        }
    }
    for problem in problems {
        for (l, m) in [
            (2.0, 0.0),
            (2.0, 2.0),
            (8.0, -8.0),
            (20.0, 2.0),
            (30.0, 29.0),
            (100.0, 100.0),
        ] {
            let problem = problem.clone().with_all(&[("l", l), ("m", m)]).unwrap();
            let equation = Equation::new(&problem).unwrap();
            let cells = discotex_runtime::engine::cells(&equation, 12, 1e-13, 3000).unwrap();
            let least = 0.1 * (equation.space[1] - equation.space[0]);
            assert!(
                cells.windows(2).all(|cell| cell[1] - cell[0] >= least),
                "{problem:?}: {cells:?}"
            );
        }
    }
}

#[test]
fn converge_recommends_nothing_where_nothing_converged() {
    let desk = Desk::new();
    for study in [
        // The grid is far too coarse, so the runs agree with each other and are all wrong.
        "zerilli --set p=300 --vary dt --values 0.25,0.125,0.0625 --tol 1e-4",
        "field-1 --vary nodes --values 6,8,10",
    ] {
        let study = desk.json(&format!("converge {study}"));
        assert!(
            study["recommended"].is_null() && warns(&study, "no value reaches"),
            "{study}"
        );
    }
}

#[test]
fn a_tolerance_or_estimate_that_makes_no_sense_is_refused() {
    let desk = Desk::new();
    for (flags, cause) in [
        ("--tol 0", "between 0 and 1"),
        ("--tol -1e-8", "between 0 and 1"),
        ("--tol 1", "between 0 and 1"),
        ("--tol nan", "not a finite number"),
        ("--no-estimate", "needs a numerical parameter"),
        ("--no-estimate --to 1", "needs a numerical parameter"),
        ("--no-estimate --dt 1 --tol 1e-6", "cannot be used with"),
    ] {
        desk.fails(&format!("run zerilli {flags} --out r"), 2, cause);
        assert!(!desk.path("r").exists());
    }
}
