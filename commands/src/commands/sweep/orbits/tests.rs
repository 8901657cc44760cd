use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Content, List, Shared};

fn parse(bytes: &[u8]) -> Result<List, String> {
    super::parse(bytes, None, Shared::default())
}

fn orbits(bytes: &[u8]) -> Vec<Result<[f64; 2], String>> {
    parse(bytes)
        .unwrap()
        .rows
        .into_iter()
        .filter_map(|row| match row.content {
            Content::Orbit(orbit) => Some(Ok([orbit.p, orbit.e])),
            Content::Refused(cause) => Some(Err(cause)),
            Content::Summary => None,
        })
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
        "p,e,E,L\n7.5,0.25,0.95,3.5\n10,0,0.96,3.8\n",
        "P,p,ecc,e0\n99,7.5,0.25,0.5\n99,10,0,0.5\n",
        "a,p0,e0,x0,M\n0,7.5,0.25,1,1\n0.0,10,0,1.0,1\n",
        "i,p,e\n1,7.5,0.25\n2,10,0\n",
        "# p and e of a survey\n# columns: p, e\n# in M\n7.5,0.25\n10,0\n",
        "name p [M] e\n# it's \"odd\nfirst 7.5\t0.25 # a note\n\"the second\" 10 0\n",
        "name,p,e\n#1,7.5,0.25\n#a,note,here\n#N/A,10,0\n",
        "p,e\n7.5,0.25\n#8,0.1\n# 9,0.1\n10,0\n",
        "p,e\n0.75D+01,2.5*^-1\n10.`30.,0``12.5\n",
        "p,e\n15/2,1/4\n1.`20.*^1,0d0\n",
        "name,p,e\n\"two,\nlines\",7.5,0.25\n\"b\",10,0\nTotal:,17.5,0.25\nmean,8.75,0.125\n",
        "kind,p,e\ntotal,7.5,0.25\ntotal,10,0\n",
        "p,3\n\np,e\n7.5,0.25\n10,0\n",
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
        ("p,e,ecc\n8,0,1", "could both be e"),
        ("p,E,L\n10,0.956,3.78", "is the energy"),
        ("p,E\n10,0.956", "seems to hold energies"),
        ("p,ecc_final\n10,0.3", "not circular"),
        ("# p = the size\n8 0.1 0 1", "--columns"),
        ("p,Lz\n10,3.78", "not circular"),
        ("p [km],e\n80,0", "not in units"),
        ("p (m),e\n80,0", "not in units"),
        ("p/M_sun,e\n80,0", "not in units"),
        ("p,e\nkm,\n80,0", "not in units"),
        ("p,e (%)\n10,0.5", "percentage"),
        ("8,0\n9,0", "--columns"),
        ("# p values of the survey\n8 0.1", "--columns"),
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
        ("p,e\n#N/A,0.1", "`#N/A` is not"),
        ("p,e\n#DIV/0!,#DIV/0!", "`#DIV/0!` is not"),
        ("p,e\n1/0,0", "not a finite number"),
        ("p,e\n1/2/2024,0", "not a finite number"),
        ("a/M,p,e,chi\n0.9,8,0,0.5", "differs from"),
        ("p,e,secondary spin\n8,0,-0.5", "may not be the spin"),
        ("p,e,x,Y\n8,0,0.5,1", "other inclination"),
        ("p,e,chi\n8,0,", "chi is missing"),
        ("p,e,Y\n8,0,-0.999", "inclination"),
        ("p,e,cos(iota)\n8,0,0", "inclination"),
        ("p,e,inc [deg]\n8,0,1", "inclination"),
        ("p,e,i\n8,0,30\n8,0,60", "inclination"),
        ("M,p,e\n1e6,8,0", "is a mass"),
        ("r0,e\n8,0.1", "is a radius"),
        ("p,e,name\n8,0,\"a\n9,0,\"b\"\n", "quote is not closed"),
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
fn a_spin_is_along_the_orbit_however_it_is_given() {
    for (text, spin) in [
        ("p,e\n8,0", None),
        ("a/M,p,e\n0.9,8,0", Some(0.9)),
        ("p,e,Spin (BH)\n8,0,-0.5", Some(-0.5)),
        ("a,p0,e0,x0\n0.7,8,0,-0.9999999999999999", Some(-0.7)),
    ] {
        let list = parse(text.as_bytes()).unwrap();
        assert_eq!(list.rows[0].orbit().unwrap().a, spin, "{text:?}");
    }
}

#[test]
fn x_keeps_its_sign_unless_the_whole_list_is_equatorial() {
    for (text, spin, x) in [
        ("a,p,x\n0.7,8,-1\n0.7,8,1", -0.7, 1.0),
        ("a,p,x\n0.7,8,-1\n0.7,8,0.5", 0.7, -1.0),
        ("a,p,x\n-0.7,8,-1", -0.7, -1.0),
        ("a,p,cos(inclination)\n0.7,8,-1", -0.7, 1.0),
        ("a,p,cos_inclination\n0.7,8,-0.25", 0.7, -0.25),
    ] {
        let orbit = parse(text.as_bytes()).unwrap().rows[0].orbit().unwrap();
        assert_eq!((orbit.a, orbit.x), (Some(spin), x), "{text:?}");
    }
}

#[test]
fn what_is_assumed_is_said() {
    for (text, warning) in [
        ("p\n10\n", "e = 0"),
        ("# r0\n10\n", "`r0` is taken as p"),
        ("r0,E,L\n10,0.956,3.78\n", "e = 0"),
        ("name p\nx 10\n", "e = 0"),
        ("p,E\n10,0\n", "taken as the eccentricity"),
        ("p,e,q\n10,0,0.5\n", "`q` is copied"),
        ("# a = 0.9\np,e\n10,0\n", "`a = 0.9`"),
        ("p,e\n10,0\n#9,0\n", "commented out"),
        ("p,e,name\n10,0,x\n10,0,total\n", "line 3 is labelled"),
    ] {
        assert_eq!(orbits(text.as_bytes()), [Ok([10.0, 0.0])], "{text:?}");
        let warnings = parse(text.as_bytes()).unwrap().warnings.join("\n");
        assert!(warnings.contains(warning), "{text:?}: {warnings}");
    }
    assert!(parse(b"a,p,e,x\n0,10,0,1\n").unwrap().warnings.is_empty());
}

#[test]
fn a_stray_byte_spoils_no_other_accent() {
    let names = |bytes: &[u8]| {
        let list = parse(bytes).unwrap();
        let names: Vec<_> = list
            .rows
            .iter()
            .flat_map(|row| list.other_cells(row))
            .collect();
        (names.join(" "), list.warnings.join("\n"))
    };
    let (found, warning) = names(b"p,e,name\n8,0,\"caf\xc3\xa9\"\n9,0,\"5\xb5\"\n");
    assert!(
        found == "café 5µ" && warning.contains("line 3"),
        "{found}: {warning}"
    );
    assert_eq!(names(b"p,e,name\n8,0,caf\xe9\n9,0,5\xb5\n").0, "café 5µ");
}

#[test]
fn given_names_stand_for_a_header() {
    let names = ["e", "p"].map(String::from);
    for text in [
        "0.25,7.5\n0,10",
        "0,25;7,5\n0;10",
        "# note 1\n 0,25  7,5\n0 10",
        "u\tv\n0.25\t7.5\n0\t10",
    ] {
        let rows = super::parse(text.as_bytes(), Some(&names), Shared::default())
            .unwrap()
            .rows;
        let found: Vec<_> = rows
            .iter()
            .map(|row| row.orbit().map(|orbit| [orbit.p, orbit.e]))
            .collect();
        assert_eq!(found, [Some([7.5, 0.25]), Some([10.0, 0.0])], "{text:?}");
    }
    assert!(
        super::parse(b"0,10,0.9", Some(&names), Shared::default())
            .is_err_and(|cause| cause.contains("every column"))
    );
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
            prop_assert!(list.rows.iter().filter_map(|row| row.orbit()).all(|orbit| orbit.p.is_finite() && orbit.e.is_finite()));
        }
    }
}
