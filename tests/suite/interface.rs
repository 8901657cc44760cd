//! The commands, their JSON and their exit statuses.

use discotex::{BurstOptions, Field, Modes, Orbit};
use serde_json::json;

use crate::command::{Desk, PROGRAM, assert_close, number, parsed};

#[test]
fn the_shipped_problems_are_listed_and_pass_verify() {
    let desk = Desk::new();
    let listed = desk.json("list")["problems"].to_string();
    for name in [
        "field-1",
        "field-3-hyperboloidal",
        "schwarzschild-scalar",
        "regge-wheeler",
        "zerilli",
        "poschl-teller",
    ] {
        assert!(listed.contains(&format!("\"{name}\"")));
    }
    let output = desk.run("verify");
    assert!(output.status.success() && output.stderr.is_empty());
    assert!(
        String::from_utf8_lossy(&output.stdout)
            .matches(" ok")
            .count()
            >= 21
    );
    assert_eq!(
        desk.json("verify field-2 field-2-hyperboloidal --set v=-0.6")["passed"],
        true
    );
}

#[test]
fn json_has_the_keys_that_scripts_rely_on() {
    let desk = Desk::new();
    let jumps = desk.json("jumps field-3 --at -1 --jumps 40 --time-jumps 13 --set v=0.5");
    assert_close(number(&jumps["position"]), -0.5, 1e-15);
    assert_close(number(&jumps["jumps"][0][0][0]), 1_f64.cos() / 0.75, 1e-14);
    assert!(jumps["jumps"][13][40][1].is_number() && jumps["jumps"][14].is_null());

    let run = desk.json("run field-2 --to 2 --observe -1 --observe particle");
    assert!(
        run["time"] == 2.0
            && number(&run["max_error"]) < 1e-11
            && run["observers"][0]["position"] == -1.0
    );
    assert_close(
        number(&run["observers"][0]["pi"][0]),
        -0.8_f64.cos() / 2.5,
        1e-10,
    );
    assert_close(
        number(&run["observers"][1]["psi"][0]),
        -2_f64.sin() / 2.0,
        1e-10,
    );
    assert!(desk.json("run zerilli --to 10")["max_error"].is_null());

    let flux = desk.json("flux --field scalar --p 6 --mode 1,-1");
    assert!(flux["modes"][0]["l"] == 1 && flux["modes"][0]["m"] == -1);
    assert_close(
        number(&flux["modes"][0]["angular_momentum_horizon"]),
        1.0912617968336e-4,
        1e-9,
    );
    for key in [
        "energy_infinity",
        "energy_horizon",
        "angular_momentum_infinity",
        "angular_momentum_horizon",
        "error",
    ] {
        assert!(number(&flux["total"][key]) > 0.0 && flux["total"][key] == flux["modes"][0][key]);
    }
    for (field, keys) in [
        ("scalar", &["F_t", "F_phi", "F_r", "regular_field"][..]),
        ("gravity", &["F_t", "F_phi", "redshift"]),
    ] {
        let force = desk.json(&format!("self-force --field {field} --p 6 --lmax 5"));
        assert!(
            force["modes"][5]["l"] == 5
                && keys
                    .iter()
                    .all(|key| force[key].is_number() && force["modes"][5][key].is_number())
        );
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let refusals = [
        ("run feild-1", "field-1"),
        ("run field-1 --set w=1", "no parameter `w`"),
        ("run field-1 --set v=1", "slower than light"),
        ("run field-1 --set v=nan", "not a finite number"),
        ("run field-1 --order 13", "orders 1 to 12"),
        ("run field-1 --stepper rex --order 8", "orders 2 to 7"),
        ("run field-1 --stepper leapfrog", "possible values"),
        ("run field-1 --grid fd --degree 5", "even order"),
        ("run field-1 --nodes 1000000000", "512"),
        (
            "run field-1 --grid elements --nodes 2000 --stepper tex",
            "limit is 512",
        ),
        ("run field-1 --jumps 100000", "100"),
        ("run field-1 --dt 1e-30", "limit"),
        ("run field-1 --dt 0", "positive"),
        ("run field-1 --to -5", "before it starts"),
        ("run field-1 --observe 9", "outside the domain"),
        ("run ringdown --observe particle", "no particle"),
        ("run field-1 --observe scri", "future null infinity"),
        ("run field-1 --observe horizon", "a horizon"),
        ("run field-1 --azimuth ingoing", "need --worldline"),
        ("run field-1 --tol 1e-3 --no-estimate", "cannot be used"),
        ("flux --p 10 --mode 2,2 --lmax 2", "cannot be used"),
        (
            "flux --p 10 --field scalar --problem zerilli",
            "cannot be used",
        ),
        ("flux --p 10 --overwrite", "needs --out"),
        ("flux --p 10 --threads 0", "from 1 to 1024"),
        ("waveform --p 10 --samples 1", "from 2 to"),
        ("jumps field-1 --time-jumps 1000", "limit"),
        ("verify zerilli", "no exact solution"),
        ("flux --p 6.4 --e 0.2", "6 + 2e"),
        ("flux --p 3", "p > 3"),
        ("flux --p 10 --e -0.1", "e >= 0"),
        ("flux --p 10 --e 1", "e < 1"),
        ("flux --p 10 --e 0.9999", "limit"),
        ("flux --p 10 --mode 2,3", "|m| <= l"),
        ("flux --p 10 --mode 1,1", "l >= 2"),
        ("flux --p 10 --lmax 100000", "limit"),
        ("flux --p 10 --tol 0", "tolerance"),
        ("self-force --p 10 --e 0.1 --nodes 40", "circular"),
        ("self-force --p 10 --e 0.999", "limit"),
        ("waveform --p 10 --theta 4", "theta"),
        ("sweep missing.csv --out here", "missing.csv"),
    ];
    let desk = Desk::new();
    for (arguments, cause) in refusals {
        desk.fails(arguments, 2, cause);
    }
    desk.fails("jumps field-1 --set v=0.9 --at 5", 2, "outside the domain");
}

#[test]
fn scri_and_the_horizon_are_observed_by_name() {
    for problem in ["zerilli", "teukolsky-scalar", "ringdown"] {
        let run = |observers: &str| {
            Desk::new().json(&format!("run {problem} --to 2 --tol 1e-2 {observers}"))
        };
        let named = run("--observe scri --observe horizon");
        assert!(named["observers"][0]["position"] == 0.0 && named == run(""));
    }
}

#[test]
fn the_library_gives_the_bursts_and_the_self_force_of_the_commands() {
    let desk = Desk::new();
    let mut options = BurstOptions::default();
    options.modes = Modes::UpTo(2);
    options.tolerance = 1e-3;
    options.direction = Some([1.0, 0.0]);
    let burst = discotex::burst(Field::Gravity, 1.0, 3.0, &options).unwrap();
    let printed =
        desk.json("burst --energy 1 --angular-momentum 3 --lmax 2 --tol 1e-3 --series --theta 1");
    assert_eq!(json!(burst.total), printed["total"]);
    assert_eq!(json!(burst.strain.unwrap().h_cross), printed["h_cross"]);

    options.modes = Modes::UpTo(1);
    let problem = discotex::problem("reissner-nordstrom-scalar").unwrap();
    let problem = problem.with("Q", 0.0).unwrap();
    let own = discotex::burst_of(&problem, 1.0, 3.0, &options).unwrap();
    let shipped = discotex::burst(Field::Scalar, 1.0, 3.0, &options).unwrap();
    assert!(own.strain.is_none());
    assert_close(
        own.total.energy_infinity,
        shipped.total.energy_infinity,
        2e-3,
    );

    let orbit = Orbit::new(10.0, 0.2).unwrap();
    let force = discotex::orbit_self_force(Field::Scalar, orbit, 6, 4).unwrap();
    let printed = desk.json("self-force --field scalar --p 10 --e 0.2 --lmax 6 --samples 4");
    assert_eq!(force.f_phi.value, printed["F_phi"]);
    assert_eq!(force.along[1].f_r.value, printed["along"][1]["F_r"]);
    assert_eq!(json!(force.warnings), printed["warnings"]);
}

#[test]
fn a_source_that_is_switched_on_is_not_compared_with_the_exact_solution() {
    let desk = Desk::new();
    for (flags, is_compared) in [("", true), ("--switch-on 1", false)] {
        let command = format!("run field-2 --to 2 --tol 1e-4 {flags}");
        let run = desk.json(&command);
        assert_eq!(run.get("max_error").unwrap().is_null(), !is_compared);
        assert!(run["error"].is_number());
        let text = String::from_utf8(desk.run(&command).stdout).unwrap();
        assert_eq!(text.contains("against the exact solution"), is_compared);
    }
}

#[test]
fn a_study_of_each_factor_recommends_a_value() {
    let desk = Desk::new();
    let step = desk.json("converge field-1-hyperboloidal --vary dt");
    assert!((number(&step["order"]) - 4.0).abs() < 0.3);
    let studies = [
        ("field-1 --vary nodes", 20.0..30.0),
        (
            "field-1 --vary jumps --values 4,8,12,16 --set v=0.1",
            8.0..15.0,
        ),
        ("zerilli --vary to --to 800 --dt 0.5", 200.0..801.0),
        (
            "ringdown --vary nodes --nodes 64 --to 5 --tol 1e-6",
            24.0..65.0,
        ),
    ];
    for (arguments, sensible) in studies {
        let study = desk.json(&format!("converge {arguments}"));
        assert!(
            sensible.contains(&number(&study["recommended"])) && study["warnings"][0].is_null(),
            "{study}"
        );
    }
}

#[test]
fn the_papers_results_are_within_their_limits() {
    let paper = Desk::new().json("paper --quick");
    assert!(paper["passed"] == true && paper["parts"].as_object().unwrap().len() == 11);
    assert!(number(&paper["parts"]["derivative"][0]["error"]) > 1.0);
}

#[test]
fn threads_do_not_change_a_bit() {
    let [one, three] = [1, 3].map(|threads| {
        Desk::new().json(&format!(
            "flux --p 12 --e 0.3 --tol 1e-6 --threads {threads}"
        ))
    });
    assert_eq!(one, three);
}

#[test]
fn every_vector_path_agrees_with_the_portable_one() {
    let desk = Desk::new();
    let cases = [
        ("flux --p 8 --e 0.4 --lmax 3", "/total/energy_infinity"),
        ("run field-1 --order 8", "/observers/0/psi/0"),
        (
            "jumps zerilli --set e=0.5 --at 9 --jumps 16 --time-jumps 3",
            "/jumps/3/16/0",
        ),
    ];
    for (arguments, key) in cases {
        let on = |set: &str| {
            let output = desk
                .program(PROGRAM, &format!("{arguments} --json"))
                .env("DISCOTEX_VECTORS", set)
                .output();
            number(parsed(output.unwrap()).pointer(key).unwrap())
        };
        for (set, _) in discotex_runtime::engine::vector_sets() {
            assert_close(on(set), on("portable"), 1e-10);
        }
    }
}

#[test]
fn the_example_in_each_commands_help_works() {
    let desk = Desk::new();
    desk.write("orbits.csv", "p,e\n10,0.1\n");
    let text = |arguments: &str| String::from_utf8(desk.run(arguments).stdout).unwrap();
    for command in [
        "list",
        "verify",
        "jumps",
        "run",
        "converge",
        "flux",
        "self-force",
        "waveform",
        "sweep",
        "paper",
    ] {
        let help = text(&format!("{command} --help"));
        let examples: Vec<_> = help
            .lines()
            .filter_map(|line| line.strip_prefix("  discotex "))
            .collect();
        assert!(
            !examples.is_empty()
                && examples
                    .iter()
                    .all(|example| desk.run(example).status.success()),
            "{help}"
        );
    }
    assert!(text("completions bash").contains("--time-jumps"));
}
