//! Cases of `discotex qnm`. Lists are compared place by place, so a skipped mode is a large error.

use discotex::Complex64;
use serde_json::Value;

use crate::case::{Case, Measured, Result, list};
use crate::draw::Draw;

pub fn case(draw: &mut Draw, case: &mut Case) -> Result {
    let kinds: [fn(&mut Draw, &mut Case) -> Result; 8] = [
        kerr,
        kerr,
        slow_kerr,
        parities,
        poschl_teller,
        bump,
        bump,
        de_sitter,
    ];
    draw.choice(&kinds)(draw, case)
}

fn modes(result: &Value) -> Vec<Measured> {
    let each = list(&result["frequencies"]).iter();
    each.map(|one| Measured::new(&one["omega"], &one["error"]))
        .collect()
}

fn exactly(value: Complex64) -> Measured {
    Measured { value, error: 0.0 }
}

/// A whole number, log-uniform between two that are included.
fn whole(draw: &mut Draw, low: i32, high: i32) -> i32 {
    draw.log_uniform(low.into(), f64::from(high + 1)) as i32
}

/// Runs a search under test. Unless it warns, it must give as many modes as were asked for.
fn search(case: &mut Case, arguments: &str, count: i32) -> Result<Vec<Measured>> {
    let result = case.run(&format!("qnm {arguments} --count {count}"))?;
    let found = modes(&result);
    let is_silent = list(&result["warnings"]).is_empty();
    let missing = f64::from(is_silent) * (f64::from(count) - found.len() as f64);
    let none = exactly(Complex64::ZERO);
    case.compare("modes missing unwarned", exactly(missing.into()), none);
    Ok(found)
}

fn compare_lists(case: &mut Case, tested: &[Measured], reference: &[Measured]) {
    for (n, (tested, reference)) in tested.iter().zip(reference).enumerate() {
        case.compare(&format!("mode {n}"), *tested, *reference);
    }
}

/// A list against a shorter one, or against `--near`, which has its own contours and first guesses.
fn self_consistent(draw: &mut Draw, case: &mut Case, problem: &str, count: i32) -> Result {
    let all = search(case, problem, count)?;
    let [first, .., last] = all[..] else {
        return Ok(());
    };
    if draw.chance(0.3) {
        let fewer = search(case, problem, draw.integer(1, count - 1))?;
        compare_lists(case, &fewer, &all);
        return Ok(());
    }
    // Any mode that is nearer to a point than the last one's damping is must be on the list.
    let chosen = draw.choice(&all[..all.len() - 1]).value;
    let room = (chosen.im - last.value.im).min(first.value.norm());
    let offset = Complex64::from_polar(draw.uniform(0.0, 0.45) * room, draw.uniform(-1.5, 1.5));
    let point = chosen + offset;
    let distance = |one: &&Measured| (one.value - point).norm();
    let nearest = all
        .iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let near = search(
        case,
        &format!("{problem} --near {},{}", point.re, point.im),
        1,
    )?;
    compare_lists(case, &near, nearest.copied().as_slice());
    Ok(())
}

fn kerr(draw: &mut Draw, case: &mut Case) -> Result {
    let (name, lowest) =
        draw.choice(&[("teukolsky", 2), ("teukolsky", 2), ("teukolsky-scalar", 0)]);
    let l = lowest + whole(draw, 1, 30) - 1;
    let m = draw.integer(-l, l);
    let problem = format!("{name} --set a={} --set l={l} --set m={m}", draw.spin());
    let count = draw.integer(2, 5);
    self_consistent(draw, case, &problem, count)
}

/// The mean over m and −m differs from Schwarzschild's frequency at second order in the spin.
fn slow_kerr(draw: &mut Draw, case: &mut Case) -> Result {
    let a = draw.log_uniform(1e-12, 1e-3);
    let l = whole(draw, 2, 20);
    let m = draw.integer(0, l);
    let count = draw.integer(1, 5);
    let mut rotating = |m: i32| {
        search(
            case,
            &format!("teukolsky --set a={a} --set l={l} --set m={m}"),
            count,
        )
    };
    let [prograde, retrograde] = [rotating(m)?, rotating(-m)?];
    let mean = |(one, other): (&Measured, &Measured)| Measured {
        value: (one.value + other.value) / 2.0,
        error: (one.error + other.error) / 2.0 + a * a * one.value.norm(),
    };
    let means: Vec<_> = prograde.iter().zip(&retrograde).map(mean).collect();
    let still = search(case, &format!("regge-wheeler --set l={l}"), count)?;
    compare_lists(case, &means, &still);
    Ok(())
}

/// Zerilli's and Bardeen and Press's equations have the spectrum of Regge and Wheeler's.
fn parities(draw: &mut Draw, case: &mut Case) -> Result {
    let l = whole(draw, 2, 100);
    let count = whole(draw, 1, 8);
    let name = draw.choice(&["zerilli", "bardeen-press"]);
    let tested = search(case, &format!("{name} --set l={l}"), count)?;
    let odd = search(case, &format!("regge-wheeler --set l={l}"), count)?;
    compare_lists(case, &tested, &odd);
    Ok(())
}

/// ω = √(V₀ − 1/4) − i(n + 1/2). The modes merge in pairs as V₀ → 1/4.
fn poschl_teller(draw: &mut Draw, case: &mut Case) -> Result {
    let height = 0.25 + draw.log_uniform(1e-4, 1e4);
    let count = whole(draw, 1, 6);
    let found = search(case, &format!("poschl-teller --set height={height}"), count)?;
    let exact = |n: i32| exactly(Complex64::new((height - 0.25).sqrt(), -0.5 - f64::from(n)));
    compare_lists(case, &found, &(0..count).map(exact).collect::<Vec<_>>());
    Ok(())
}

fn bump(draw: &mut Draw, case: &mut Case) -> Result {
    let name = draw.choice(&["gauss", "lorentz", "bump"]);
    let position = draw.log_uniform(5.0, 1000.0);
    // At the horizon, the tail of a wider Pöschl–Teller bump is refused as singular.
    let widest = if name == "bump" { 1.0 } else { position / 4.0 };
    let width = draw.log_uniform(0.01, widest);
    let height = draw.log_uniform(1e-8, 1e-1);
    let problem = format!("{name} --set a={position} --set wd={width} --set eps={height}");
    let count = draw.integer(2, 4);
    self_consistent(draw, case, &problem, count)
}

/// Towards a vanishing cosmological constant, and towards Nariai's limit of 1/9.
fn de_sitter(draw: &mut Draw, case: &mut Case) -> Result {
    let share = draw.log_uniform(1e-4, 0.5);
    let constant = draw.choice(&[share, 1.0 - share]) / 9.0;
    let l = whole(draw, 1, 6) - 1;
    let problem = format!("de-sitter --set Lam={constant} --set l={l} --set m=0");
    let count = draw.integer(2, 4);
    self_consistent(draw, case, &problem, count)
}
