//! `discotex burst`.

mod files;
mod result;

use discotex_observables::{
    self as observables, Catalogue, Direction, Fate, Modes, Radiated, SavedModes, Unbound,
};
use discotex_runtime::{Error, Problem};
use serde::Deserialize;
use serde_json::{Value, json};

pub use self::result::{Burst, BurstOptions, burst};
use self::result::{DEFAULT_SAMPLES, MOST_SAMPLES, views};
use crate::arguments::{ModeChoice, Out, SubjectChoice, check_count, default_theta, named, number};
use crate::failure::Result;
use crate::output::checkpoint::Checkpoint;
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::totals::table;

const CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; totals over all time; +m and -m summed; \
    error and angular_momentum_error are of both boundaries together";

/// Compute the energy and angular momentum radiated by a flyby, or by a plunge from infinity
///
/// With --out it also writes the waveform, the spectrum and a picture of the orbit, and keeps a
/// checkpoint from which the same command resumes.
#[derive(clap::Args, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(
    after_help = "Examples:\n  discotex burst --energy 1.05 --angular-momentum 5.5 --lmax 4\n  \
    discotex burst --energy 1 --angular-momentum 3.5 --tol 1e-4 --out plunge"
)]
pub struct Arguments {
    #[command(flatten)]
    #[serde(flatten)]
    subject: SubjectChoice,
    /// The energy per unit mass: 1 for a parabolic orbit, and more for a hyperbolic one
    #[arg(long, value_name = "E", value_parser = number, allow_hyphen_values = true)]
    energy: f64,
    /// The angular momentum per unit mass
    #[arg(long, value_name = "L", value_parser = number, allow_hyphen_values = true)]
    angular_momentum: f64,
    #[command(flatten)]
    #[serde(flatten)]
    modes: ModeChoice,
    /// Print a row for every mode (l, m), not for each l
    #[arg(long)]
    #[serde(default)]
    all_modes: bool,
    /// Give the waveform and the spectrum in the JSON too
    #[arg(long)]
    #[serde(default)]
    series: bool,
    /// The waveform's angle from the orbit's angular momentum, in radians
    #[arg(long, default_value_t = default_theta(), value_parser = number, allow_hyphen_values = true)]
    #[serde(default = "default_theta")]
    theta: f64,
    /// Its angle from the particle's position at t = 0, in radians
    #[arg(long, default_value_t, value_parser = number, allow_hyphen_values = true)]
    #[serde(default)]
    phi: f64,
    /// Its first retarded time [default: before the encounter]
    #[arg(long, value_name = "U", value_parser = number, allow_hyphen_values = true)]
    from: Option<f64>,
    /// Its last retarded time [default: after the encounter]
    #[arg(long, value_name = "U", value_parser = number, allow_hyphen_values = true)]
    to: Option<f64>,
    /// The number of times, from 2 to 20000
    #[arg(long, value_name = "N", default_value_t = default_samples())]
    #[serde(default = "default_samples")]
    samples: u32,
    #[command(flatten)]
    #[serde(flatten)]
    out: Out,
}

fn default_samples() -> u32 {
    DEFAULT_SAMPLES
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let &Arguments {
        energy,
        angular_momentum,
        theta,
        phi,
        from,
        to,
        samples,
        ..
    } = arguments;
    check_count("--samples", samples.into(), 2, MOST_SAMPLES.into())?;
    let options = arguments.modes.options()?;
    let orbit = Unbound {
        energy,
        angular_momentum,
        spin: arguments.subject.spin,
    };
    let subject = arguments.subject.subject(catalogue)?;
    let solver = &observables::Burst::new(catalogue, &subject, orbit, &options)?;
    let direction = Direction::new(theta, phi)?;
    let views = match arguments.out.out.is_some() || arguments.series {
        true => views(solver, from, to, samples)?,
        false => Default::default(),
    };
    let orbit =
        json!({ "energy": energy, "angular_momentum": angular_momentum, "spin": solver.spin() });
    let names = merged([named(solver.subject()), orbit]);
    let hashes: Vec<_> = solver.kernels().iter().map(Problem::hash).collect();
    let span = json!({ "from": from, "to": to, "samples": samples, "problem_hashes": hashes });
    let inputs = merged([names.clone(), arguments.modes.json(), span]);

    let folder = arguments.out.open()?;
    let mut checkpoint = None;
    let mut kept = Vec::new();
    if let Some(folder) = &folder {
        let (opened, stored) = Checkpoint::open(folder, &inputs, solver.kernels(), &files::FILES)?;
        let count = stored.len();
        kept.extend(stored.into_iter().filter_map(|group| solver.restore(group)));
        if kept.len() < count {
            folder.warn("the checkpoint has modes from an earlier version, which lack an error for each total; they are computed again");
            opened.replace(&kept)?;
        }
        checkpoint = Some(opened);
    }
    let writing = std::sync::Mutex::new(());
    let keep = |group: &[Radiated]| {
        let _alone = writing.lock();
        let appended = checkpoint.iter().try_for_each(|file| file.append(&group));
        appended.map_err(|failure| Error::Computation(failure.to_string()))
    };
    let memory = SavedModes { kept, keep: &keep };
    let emission = solver.solve(&views, &memory, &Progress::new(0).reporter())?;

    let burst = Burst::new(solver, &views, &emission, direction);
    let series = files::Series {
        views: &views,
        modes: emission.modes.iter().filter(|one| one.m >= 0).collect(),
        spectrum: &emission.total.spectrum,
        strain: burst.strain.as_ref(),
    };
    let fate = match burst.fate {
        Fate::Flyby => "flyby",
        _ => "plunge",
    };
    let entries: Value = (burst.modes.iter().zip(&series.modes))
        .map(|((mode, totals), one)| totals.json(*mode, &one.factors))
        .collect();
    let result =
        json!({ "fate": fate, "modes": entries, "total": burst.total, "conventions": CONVENTIONS });
    let mut report = Report::new(merged([names, result]), format!("a {fate}; {CONVENTIONS}"))
        .warning(&burst.warnings);
    let has_m = arguments.all_modes || matches!(options.modes, Modes::One(_));
    report.table = Some(table(&burst.modes, Some(&burst.total), has_m).without_empty_columns());
    if let Some((folder, checkpoint)) = folder.as_ref().zip(checkpoint) {
        folder.table("totals.csv", &table(&burst.modes, None, true), CONVENTIONS)?;
        let caption = format!("{}, E = {energy}, L = {angular_momentum}", subject.name());
        series.write(folder, &caption)?;
        folder.plot("orbit", &files::orbit(solver, &caption)?)?;
        let inputs = merged([inputs, json!({ "theta": theta, "phi": phi })]);
        folder.record("burst", &inputs, solver.kernels(), &mut report)?;
        checkpoint.finish()?;
    }
    if arguments.series {
        series.add_to(&mut report.json);
    }
    Ok(report)
}
