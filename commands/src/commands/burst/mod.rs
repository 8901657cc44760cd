//! `discotex burst`.

mod files;
mod result;

use std::sync::{Arc, Mutex};

use discotex_observables::{
    self as observables, Catalogue, Direction, Fate, Radiated, SavedModes, Unbound,
};
use discotex_solvers::{Error, Problem};
use serde::Deserialize;
use serde_json::json;

pub use self::result::{Burst, BurstOptions, burst};
use self::result::{DEFAULT_SAMPLES, MOST_SAMPLES, views};
use crate::arguments::{ModeChoice, Out, SubjectChoice, check_count, default_theta, named, number};
use crate::failure::Result;
use crate::output::checkpoint::Checkpoint;
use crate::output::json::Json;
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::strain::{ModeSeries, Signal};
use crate::output::totals::{ModeSum, ModeTotals};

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
    let Arguments { theta, phi, .. } = *arguments;
    let samples = arguments.samples;
    check_count("--samples", samples.into(), 2, MOST_SAMPLES.into())?;
    let options = arguments.modes.options()?;
    let orbit = Unbound {
        energy: arguments.energy,
        angular_momentum: arguments.angular_momentum,
        spin: arguments.subject.spin,
    };
    let subject = arguments.subject.subject(catalogue)?;
    let solver = &observables::Burst::new(catalogue, &subject, orbit, &options)?;
    let direction = Direction::new(theta, phi)?;
    let views = match arguments.out.out.is_some() || arguments.series {
        true => views(solver, arguments.from, arguments.to, samples)?,
        false => Default::default(),
    };
    let elements = json!({ "energy": orbit.energy, "angular_momentum": orbit.angular_momentum, "spin": solver.spin() });
    let source = merged([named(solver.subject()), elements]);
    let hashes: Vec<_> = solver.kernels().iter().map(Problem::hash).collect();
    let span = json!({ "from": arguments.from, "to": arguments.to, "samples": samples, "problem_hashes": hashes });
    let inputs = merged([source.clone(), arguments.modes.json(), span]);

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
    let writing = Mutex::new(());
    let keep = |group: &[Radiated]| {
        let _alone = writing.lock();
        let appended = checkpoint.iter().try_for_each(|file| file.append(&group));
        appended.map_err(|failure| Error::Computation(failure.to_string()))
    };
    let memory = SavedModes { kept, keep: &keep };
    let emission = solver.solve(&views, &memory, &Progress::new(0).reporter())?;

    let burst = Burst::new(solver, &views, &emission, direction);
    let radiated = || emission.modes.iter().filter(|one| one.m >= 0);
    let modes = (burst.modes.iter().zip(radiated()))
        .map(|(&(mode, totals), one)| ModeTotals::new(mode, totals, one.factors.clone()));
    let is_flyby = burst.fate == Fate::Flyby;
    let result = ModeSum {
        source,
        fate: Some(if is_flyby { "flyby" } else { "plunge" }),
        modes: Arc::new(modes.collect()),
        total: burst.total,
        conventions: CONVENTIONS,
    };
    let series = |one: &Radiated| ModeSeries {
        l: one.l,
        m: one.m,
        factors: one.factors.clone(),
        values: one.series.0.clone(),
        error: one.series.1,
    };
    let signal = Arc::new(Signal {
        times: views.times,
        modes: radiated().map(series).collect(),
        strain: burst.strain.map(Arc::new),
        has_error_columns: true,
    });
    let spectrum = files::Spectrum {
        omega: views.frequencies,
        energy: emission.total.spectrum.iter().map(|pair| pair[0]).collect(),
        error: emission.total.spectrum.iter().map(|pair| pair[1]).collect(),
    };

    let has_m = arguments.all_modes || arguments.modes.is_single();
    let mut report = result.report(has_m).warning(&burst.warnings);
    if let Some((folder, checkpoint)) = folder.as_ref().zip(checkpoint) {
        folder.table("totals.csv", &result.table(true), CONVENTIONS)?;
        let name = subject.name();
        let caption = format!(
            "{name}, E = {}, L = {}",
            orbit.energy, orbit.angular_momentum
        );
        signal.write(folder, &caption, files::STRAIN_CONVENTIONS)?;
        spectrum.write(folder, &caption)?;
        folder.plot("orbit", &files::orbit(solver, &caption)?)?;
        let inputs = merged([inputs, json!({ "theta": theta, "phi": phi })]);
        folder.record("burst", &inputs, solver.kernels(), &mut report)?;
        checkpoint.finish()?;
    }
    if arguments.series {
        report.streamed = Arc::clone(&signal).streamed(move |i, values| {
            let entry = Json::from(json!(result.modes[i])).with("values", values);
            entry.with("values_error", json!(signal.modes[i].error))
        });
        report.streamed.push(("spectrum", json!(spectrum).into()));
    }
    Ok(report)
}
