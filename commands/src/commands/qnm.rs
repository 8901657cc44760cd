//! `discotex qnm`.

use discotex_observables::Catalogue;
use discotex_solvers::{Complex64, Region, Spectrum};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::arguments::{Out, Parameters, parameters};
use crate::failure::Result;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::report::Report;
use crate::output::table::{Cell, Table, row};

const CONVENTIONS: &str = "G = c = M = 1; a mode goes as exp(-i omega t); least damped first; \
    of a mirror pair, the one with Re omega > 0";
const CONVENTIONS_NEAR: &str = "G = c = M = 1; a mode goes as exp(-i omega t); nearest first";

/// Find a problem's quasinormal frequencies, each with an error
#[derive(clap::Args, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(
    after_help = "Examples:\n  discotex qnm regge-wheeler --set l=3 --count 4\n  \
    discotex qnm teukolsky --set a=0.69 --near 0.42,-1.3 --count 1"
)]
pub struct Arguments {
    /// The problem
    name: String,
    /// The number of modes
    #[arg(long, value_name = "N", default_value_t = default_count())]
    #[serde(default = "default_count")]
    count: usize,
    /// Find the modes nearest to this frequency, in place of the least damped
    #[arg(long, value_name = "RE,IM", value_parser = frequency, allow_hyphen_values = true)]
    near: Option<Complex64>,
    #[command(flatten)]
    #[serde(default)]
    set: Parameters,
    #[command(flatten)]
    #[serde(flatten)]
    out: Out,
}

fn default_count() -> usize {
    4
}

fn frequency(text: &str) -> std::result::Result<Complex64, &'static str> {
    let parts: Vec<_> = text.split(',').map(|part| part.trim().parse()).collect();
    match parts[..] {
        [Ok(re), Ok(im)] => Ok(Complex64::new(re, im)),
        _ => Err("give the real and the imaginary part, as in 0.37,-0.09"),
    }
}

#[derive(Serialize)]
struct QuasinormalModes {
    problem: &'static str,
    frequencies: Vec<Overtone>,
    region: Option<Searched>,
    conventions: &'static str,
}

#[derive(Serialize)]
struct Overtone {
    omega: Complex64,
    error: f64,
    /// The place in the whole spectrum, which is known only if all modes before it were counted.
    n: Option<usize>,
}

/// The [`Region`] in which the modes were counted.
#[derive(Clone, Copy, Serialize)]
struct Searched {
    re: [f64; 2],
    im: [f64; 2],
    cut: Option<f64>,
    zeros: usize,
}

fn describe(region: Option<Searched>) -> String {
    let Some(Searched { re, im, cut, zeros }) = region else {
        return "searched region: none in which the modes could be counted".into();
    };
    let [[left, right], [bottom, top]] = [re, im].map(|ends| ends.map(|x| format!("{x:.3e}")));
    let strip = cut.map_or(String::new(), |cut| {
        format!(",\n  without the strip |Re omega| < {cut:.1e}, Im omega < {cut:.1e} round the branch cut")
    });
    format!(
        "searched region: {left} <= Re omega <= {right}, {bottom} <= Im omega <= {top}{strip}\n\
         modes in it: {zeros}, counted by the argument principle and all found"
    )
}

fn warning(spectrum: &Spectrum) -> Option<String> {
    let warning = spectrum.warning.clone()?;
    Some(match spectrum.uncounted.len() {
        0 => warning,
        others => format!(
            "{warning}. Modes may be missing before and between the others ({others}), which are not numbered"
        ),
    })
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let problem = arguments.set.problem(catalogue, &arguments.name)?;
    let Arguments { count, near, .. } = *arguments;
    let spectrum = discotex_solvers::spectrum(&problem, count, near)?;
    let found = spectrum.frequencies.iter().chain(&spectrum.uncounted);
    let overtones = found.enumerate().map(|(n, mode)| Overtone {
        omega: mode.omega,
        error: mode.error,
        n: (near.is_none() && n < spectrum.frequencies.len()).then_some(n),
    });
    let searched = |region: Region| Searched {
        re: region.re,
        im: region.im,
        cut: region.cut,
        zeros: region.zeros,
    };
    let result = QuasinormalModes {
        problem: problem.name(),
        frequencies: overtones.collect(),
        region: spectrum.region.map(searched),
        conventions: near.map_or(CONVENTIONS, |_| CONVENTIONS_NEAR),
    };
    let mut table = Table::new(["n", "re", "im", "error"]);
    for mode in &result.frequencies {
        let [re, im] = Cell::parts(mode.omega, mode.error);
        table.push(row![mode.n, re, im, Cell::error(mode.error)]);
    }
    let conventions = result.conventions;
    let text = format!("{table}\n{}\n{conventions}", describe(result.region));
    let mut report = Report::new(&result, text).warning(warning(&spectrum).as_slice());
    if let Some(folder) = arguments.out.folder(&["frequencies.csv", "spectrum"])? {
        folder.table("frequencies.csv", &table, conventions)?;
        let [across, up] = ["Re ω", "Im ω"].map(|label| Axis::Linear(label.into()));
        let title = format!("{}: quasinormal frequencies", result.problem);
        let mut plot = Plot::new(title, across, up);
        let points = result.frequencies.iter().map(|mode| mode.omega);
        plot.add("ω", Style::Dots, points.map(|omega| (omega.re, omega.im)));
        folder.plot("spectrum", &plot)?;
        let inputs = json!({ "problem": problem.name(), "parameters": parameters(&problem), "count": count, "near": near });
        folder.record("qnm", &inputs, &[problem], &mut report)?;
    }
    Ok(report)
}
