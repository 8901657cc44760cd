//! What `flux` and `self-force` print for a person to read.

use crate::command::{Desk, assert_close, number};

/// The words of each line.
fn printed(desk: &Desk, arguments: &str) -> Vec<Vec<String>> {
    let output = desk.run(arguments);
    assert!(output.status.success(), "{arguments}");
    let words = |line: &str| line.split_whitespace().map(String::from).collect();
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(words)
        .collect()
}

fn numbered(lines: &[Vec<String>]) -> Vec<&Vec<String>> {
    let is_row = |line: &&Vec<String>| line.first().is_some_and(|l| l.parse::<u32>().is_ok());
    lines.iter().filter(is_row).collect()
}

#[test]
fn flux_prints_each_l_and_the_total_unless_asked_for_every_mode() {
    let (desk, short) = (Desk::new(), "flux --p 10 --lmax 4");
    let long = format!("{short} --all-modes");
    let (json, lines) = (desk.json(short), printed(&desk, short));
    assert_eq!(numbered(&lines).len(), 3);
    for (l, row) in (2..).zip(numbered(&lines)) {
        let modes = json["modes"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|mode| mode["l"] == l);
        let sum = modes.map(|mode| number(&mode["energy_infinity"])).sum();
        assert_eq!(row[0], format!("{l}"));
        assert_close(row[1].parse().unwrap(), sum, 1e-6);
    }
    let total = &lines[4];
    assert_eq!(total[0], "total");
    assert_close(
        total[1].parse().unwrap(),
        number(&json["total"]["energy_infinity"]),
        1e-8,
    );
    assert_close(
        total[5].parse().unwrap(),
        number(&json["total"]["error"]),
        0.05,
    );

    assert_eq!(numbered(&printed(&desk, &long)).len(), 3 + 4 + 5);
    assert_eq!(desk.json(&long), json);
    assert_eq!(printed(&desk, "flux --p 10 --mode 3,1")[1][..2], ["3", "1"]);
}

#[test]
fn self_force_ends_with_its_totals_and_prints_amplitudes_when_asked() {
    let (desk, short) = (Desk::new(), "self-force --field scalar --p 6 --lmax 5");
    let long = format!("{short} --all-modes");
    let (json, lines) = (desk.json(short), printed(&desk, short));
    assert_eq!(numbered(&lines).len(), 6);
    let errors = json["errors"].as_object().unwrap();
    for (row, (name, error)) in lines[lines.len() - errors.len()..].iter().zip(errors) {
        assert_eq!(&row[0], name);
        assert_close(row[2].parse().unwrap(), number(error), 0.05);
    }

    let all = printed(&desk, &long);
    assert!(all.ends_with(&lines));
    let row = all
        .iter()
        .find(|row| row.starts_with(&["2".into(), "2".into()]))
        .unwrap();
    let amplitudes = json["modes"][2]["amplitudes"].as_array().unwrap();
    let amplitude = amplitudes.iter().find(|mode| mode["m"] == 2).unwrap();
    assert_close(
        row[5].parse().unwrap(),
        number(&amplitude["outside"][&row[2]][0]),
        1e-8,
    );
    assert_eq!(desk.json(&long), json);
}
