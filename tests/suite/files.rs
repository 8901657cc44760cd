//! What `--out` writes.

use discotex::Complex64;

use crate::command::{Desk, PROGRAM, number, parsed};

fn rows(desk: &Desk, name: &str) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_path(desk.path(name))
        .unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

#[test]
fn a_run_writes_its_numbers_exactly_and_records_its_inputs() {
    let desk = Desk::new();
    let json = desk.json("run field-1 --observe 4 --samples 5 --snapshots 3 --out r");
    let series = rows(&desk, "r/series.csv");
    assert!(
        series.len() == 6 && series[0][1] == "psi_re@x=4" && series[0][5].contains("G = c = M = 1")
    );
    let psi = number(&json["observers"][0]["psi"][0]);
    assert_eq!(series[5][1].parse::<f64>().unwrap(), psi);

    let array = npyz::NpyFile::new(std::fs::File::open(desk.path("r/field.npy")).unwrap()).unwrap();
    assert_eq!(array.shape(), [3, 35, 2]);
    assert_eq!(
        array.into_vec::<Complex64>().unwrap()[3 * 35 * 2 - 2].re,
        psi
    );
    let record: serde_json::Value = serde_json::from_str(&desk.read("r/record.json")).unwrap();
    assert!(
        record["result"] == json
            && record["inputs"]["factors"]["nodes"] == 34
            && record["version"] == env!("CARGO_PKG_VERSION")
    );
    assert_eq!(
        record["fingerprints"]["field-1"],
        discotex::problem("field-1").unwrap().fingerprint()
    );
    for plot in ["field", "series", "phase"] {
        assert!(
            desk.read(&format!("r/{plot}.svg")).contains("field-1")
                && desk.read(&format!("r/{plot}.png")).contains("PNG")
        );
    }
}

#[test]
fn a_run_can_start_from_anothers_last_snapshot() {
    let desk = Desk::new();
    let ringing = "run ringdown --nodes 40 --dt 0.125";
    desk.json(&format!("{ringing} --to 4 --out half"));
    let continued = desk.json(&format!(
        "{ringing} --from 4 --to 8 --initial half/field.npy"
    ));
    // The errors differ: those of the second half take its initial data for exact.
    let whole = desk.json(&format!("{ringing} --to 8"));
    for edge in 0..2 {
        for key in ["position", "psi", "pi", "slope", "curvature"] {
            let [found, expected] = [&continued, &whole].map(|run| &run["observers"][edge][key]);
            assert!(!found.is_null() && found == expected, "{key}");
        }
    }
    std::fs::remove_file(desk.path("half/nodes.npy")).unwrap();
    desk.fails(
        "run ringdown --nodes 50 --initial half/field.npy",
        2,
        "41 nodes",
    );
    desk.fails(
        "run ringdown --initial half/series.csv",
        2,
        "not a .npy file",
    );
    let whole = std::fs::read(desk.path("half/field.npy")).unwrap();
    std::fs::write(desk.path("cut.npy"), &whole[..whole.len() - 1]).unwrap();
    desk.fails(&format!("{ringing} --initial cut.npy"), 2, "cut short");
}

#[test]
fn the_record_names_the_vectors_that_were_asked_for_in_any_case() {
    let desk = Desk::new();
    let on = |set: &str| {
        desk.program(PROGRAM, "jumps field-1 --at 1 --out j --overwrite --json")
            .env("DISCOTEX_VECTORS", set)
            .output()
            .unwrap()
    };
    for (set, _) in discotex_runtime::engine::vector_sets() {
        parsed(on(&set.to_uppercase()));
        let record: serde_json::Value = serde_json::from_str(&desk.read("j/record.json")).unwrap();
        assert_eq!(record["vectors"], set);
    }
    let misspelt = on("protable");
    assert_eq!(misspelt.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&misspelt.stderr).contains("choose from portable"));
}

#[test]
fn a_result_is_replaced_only_when_that_is_asked() {
    let desk = Desk::new();
    desk.write("orbits.csv", "p,e\n10,0\n");
    for command in [
        "run field-1 --to 0",
        "flux --p 9 --lmax 2",
        "sweep orbits.csv --lmax 2",
    ] {
        let folder = &command[..3];
        desk.json(&format!("{command} --out {folder}"));
        desk.write(&format!("{folder}/record.json"), "mine");
        desk.fails(&format!("{command} --out {folder}"), 2, "--overwrite");
        assert_eq!(desk.read(&format!("{folder}/record.json")), "mine");
        desk.json(&format!("{command} --out {folder} --overwrite"));
        assert!(
            desk.read(&format!("{folder}/record.json"))
                .contains("fingerprints")
        );
    }
}

#[test]
fn a_sweep_keeps_its_order_and_survives_bad_rows() {
    let desk = Desk::new();
    desk.write(
        "orbits.csv",
        "name,p,e\n=1+1,12,0.4\nlow,2,0\nword,ten,0\nround,8,0\n",
    );
    desk.fails(
        "sweep orbits.csv --lmax 3 --out s",
        2,
        "row 2 (line 3): an orbit needs p > 3",
    );
    let (table, failures) = (rows(&desk, "s/fluxes.csv"), rows(&desk, "s/failures.csv"));
    assert!(
        table.len() == 3 && table[1][0] == "12" && table[1][9] == "'=1+1" && table[2][8] == "4"
    );
    assert!(failures.len() == 3 && failures[2][0] == "3");
    let flux = desk.json("flux --p 12 --e 0.4 --lmax 3");
    assert_eq!(
        table[1][2].parse::<f64>().unwrap(),
        number(&flux["total"]["energy_infinity"])
    );
}
