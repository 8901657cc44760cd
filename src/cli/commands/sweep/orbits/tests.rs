use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::parse;

fn orbits(bytes: &[u8]) -> Vec<Result<[f64; 2], String>> {
    parse(bytes)
        .unwrap()
        .rows
        .into_iter()
        .map(|row| row.orbit)
        .collect()
}

#[test]
fn a_list_means_the_same_however_it_was_saved() {
    let texts = [
        "p,e\n7.5,0.25\n10,0\n",
        "\u{feff}p,e\r\n7.5,0.25\r\n10,0",
        "p,e\r7.5,0.25\r10,0\r",
        " E , P \n\n0.25, 7.5\n,\n0,10\n\n",
        "Orbits by p and e\n\n\"name\",\"Eccentricity\",\"p [M]\"\n\"a, b\",0.25,7.5\nc,0,1e1\n",
        "p\te\n7.5\t0.25\n10\t0\n",
        "sep=;\np;e;\n7,5;0,25;\n10;0;\n;;\n",
        "p,e\n\"7,5\",\"0,25\"\n10,0\n",
        "# p e\n7.5   0.25\n# a comment\n10 0\n",
    ];
    for text in texts {
        let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &wide] {
            assert_eq!(
                orbits(bytes),
                [Ok([7.5, 0.25]), Ok([10.0, 0.0])],
                "{text:?}"
            );
        }
    }
}

#[test]
fn what_is_ambiguous_or_missing_is_named() {
    for (text, cause) in [
        ("p,e,E\n8,0,1", "could both be e"),
        ("p,x\n8,0", "no header"),
        ("p,e\n", "no orbits"),
        ("", "no header"),
    ] {
        assert!(
            parse(text.as_bytes()).is_err_and(|message| message.contains(cause)),
            "{text:?}"
        );
    }
    let rows = [
        ("p,e\n7,5,0,25", "more cells"),
        ("p;e\n1.000;0,5", "ambiguous"),
        ("p,e\n\"1,000\",0.5", "ambiguous"),
        ("p,e\n8", "e is missing"),
        ("p,e\nnan,0", "not a finite number"),
        ("p,e,name\n8,0,\"a\n9,0,b\n", "quote is not closed"),
    ];
    for (text, cause) in rows {
        assert!(
            orbits(text.as_bytes())[0]
                .as_ref()
                .is_err_and(|message| message.contains(cause)),
            "{text:?}"
        );
    }
}

#[test]
fn rows_know_their_lines() {
    let list = parse(b"title\np,e\n8,0\n\n# note\n9,0\n").unwrap();
    assert_eq!(
        list.rows.iter().map(|row| row.line).collect::<Vec<_>>(),
        [3, 6]
    );
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn numbers_come_back_bit_for_bit(p in 3.0..1e6_f64, e in 0.0..1.0_f64, delimiter in "[,;\t]") {
        let text = format!("e{delimiter}p\n{e}{delimiter}{p:e}\n");
        let text = if delimiter == ";" { text.replace('.', ",") } else { text };
        prop_assert_eq!(orbits(text.as_bytes()), [Ok([p, e])]);
    }

    #[test]
    fn any_text_gives_finite_numbers_or_a_message(body in "[-0-9.,;e\t\n\r\" #naifπ]{0,40}") {
        if let Ok(list) = parse(format!("p,e\n{body}").as_bytes()) {
            prop_assert!(list.rows.iter().flat_map(|row| &row.orbit).flatten().all(|x| x.is_finite()));
        }
    }
}
