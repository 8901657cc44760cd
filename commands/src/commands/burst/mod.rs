//! `discotex burst`.

mod files;

use std::f64::consts::FRAC_PI_3;

use discotex_observables::{
    Burst, Catalogue, Direction, Emission, Fate, Memory, Modes, Radiated, Unbound, Views, added,
};
use discotex_runtime::{Error, require};
use serde_json::{Value, json};

use super::flux::KEYS;
use crate::arguments::{ModeChoice, Out, SubjectChoice, named, number};
use crate::failure::Result;
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::Folder;
use crate::output::note;
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table};

const CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; totals over all time; +m and -m summed; \
    error and angular_momentum_error are of both boundaries together";
const SPIN_ERROR: &str = "angular_momentum_error";

/// Compute all that a flyby or a plunge from infinity radiates
///
/// With --out it also writes the waveform, the spectrum and a picture of the orbit, and keeps a
/// checkpoint from which the same command goes on.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  discotex burst --energy 1.05 --angular-momentum 5.5 --lmax 4\n  \
    discotex burst --energy 1 --angular-momentum 3.5 --tol 1e-4 --out plunge"
)]
pub struct Arguments {
    #[command(flatten)]
    subject: SubjectChoice,
    /// The energy for unit mass: 1 for a parabolic orbit, and more for a hyperbolic one
    #[arg(long, value_name = "E", value_parser = number, allow_hyphen_values = true)]
    energy: f64,
    /// The angular momentum for unit mass
    #[arg(long, value_name = "L", value_parser = number, allow_hyphen_values = true)]
    angular_momentum: f64,
    #[command(flatten)]
    sum: ModeChoice,
    /// Print a row for every mode (l, m), not for each l
    #[arg(long)]
    all_modes: bool,
    /// Give the waveform and the spectrum in the JSON too
    #[arg(long)]
    series: bool,
    /// The waveform's angle from the orbit's angular momentum, in radians
    #[arg(long, default_value_t = FRAC_PI_3, value_parser = number, allow_hyphen_values = true)]
    theta: f64,
    /// Its angle from the body's position at t = 0, in radians
    #[arg(long, default_value_t = 0.0, value_parser = number, allow_hyphen_values = true)]
    phi: f64,
    /// Its first retarded time [default: before the encounter]
    #[arg(long, value_name = "U", value_parser = number, allow_hyphen_values = true)]
    from: Option<f64>,
    /// Its last retarded time [default: after the encounter]
    #[arg(long, value_name = "U", value_parser = number, allow_hyphen_values = true)]
    to: Option<f64>,
    /// The number of times
    #[arg(long, value_name = "N", default_value_t = 2001, value_parser = clap::value_parser!(u32).range(2..=20_000))]
    samples: u32,
    #[command(flatten)]
    out: Out,
}

impl Arguments {
    fn views(&self, burst: &Burst) -> Result<Views> {
        if self.out.out.is_none() && !self.series {
            return Ok(Views::default());
        }
        let ([first, last], [earliest, latest]) = (burst.usual_times()?, burst.known_times());
        let (from, to) = (self.from.unwrap_or(first), self.to.unwrap_or(last));
        require!(
            from < to,
            "the waveform would end, at {to}, before it starts, at {from}"
        );
        require!(
            (earliest.min(first)..=latest.max(last)).contains(&from) && to <= latest.max(last),
            "the waveform of this orbit is known from u = {:.0} to {:.0}",
            earliest.min(first).ceil(),
            latest.max(last).floor()
        );
        let times = (0..self.samples)
            .map(|i| from + (to - from) * f64::from(i) / f64::from(self.samples - 1));
        Ok(Views {
            times: times.collect(),
            frequencies: burst.usual_frequencies(),
        })
    }
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let &Arguments {
        energy,
        angular_momentum,
        theta,
        phi,
        ..
    } = arguments;
    let (spin, options) = (arguments.subject.spin, arguments.sum.options());
    let burst = &Burst::new(
        catalogue,
        &arguments.subject.subject(catalogue)?,
        Unbound {
            energy,
            angular_momentum,
            spin,
        },
        &options,
    )?;
    let (direction, views) = (Direction::new(theta, phi)?, arguments.views(burst)?);
    let orbit =
        json!({ "energy": energy, "angular_momentum": angular_momentum, "spin": burst.spin() });
    let subject = merged([named(burst.subject()), orbit]);
    let hashes: Vec<_> = burst
        .kernels()
        .iter()
        .map(|kernel| kernel.fingerprint().split('-').next())
        .collect();
    let seen = json!({ "from": arguments.from, "to": arguments.to, "samples": arguments.samples, "problem_hashes": hashes });
    let inputs = merged([subject.clone(), arguments.sum.json(), seen]);

    let folder = arguments
        .out
        .out
        .as_ref()
        .map(|path| Folder::open(path, arguments.out.overwrite))
        .transpose()?;
    let opened = folder
        .as_ref()
        .map(|folder| Checkpoint::open(folder, &inputs, burst.kernels(), &files::FILES));
    let (checkpoint, kept) = opened.transpose()?.unzip();
    let (writing, progress) = (std::sync::Mutex::new(()), Progress::new(0));
    let keep = |group: &[Radiated]| {
        let _alone = writing.lock();
        checkpoint
            .iter()
            .try_for_each(|checkpoint| checkpoint.append(&group))
            .map_err(|failure| Error::Computation(failure.to_string()))
    };
    let memory = Memory {
        kept: restored(burst, kept.unwrap_or_default(), checkpoint.as_ref())?,
        keep: &keep,
    };
    let emission = burst.solve(&views, &memory, &|found, done| progress.add(found, done))?;
    drop(progress);

    let mut report = report(
        burst,
        subject,
        &emission,
        arguments.all_modes || matches!(options.modes, Modes::One(_)),
    );
    let seen = files::Seen {
        burst,
        views: &views,
        emission: &emission,
        direction,
    };
    if let Some((folder, checkpoint)) = folder.as_ref().zip(checkpoint) {
        folder.table(
            "totals.csv",
            &table(burst.fate(), &rows(&emission), true),
            CONVENTIONS,
        )?;
        seen.write(
            folder,
            &format!(
                "{}, E = {energy}, L = {angular_momentum}",
                burst.subject().name()
            ),
        )?;
        folder.record(
            "burst",
            &merged([inputs, json!({ "theta": theta, "phi": phi })]),
            burst.kernels(),
            &report,
        )?;
        checkpoint.finish()?;
    }
    if arguments.series {
        seen.add_to(&mut report.json);
    }
    Ok(report)
}

/// The groups of modes in a checkpoint that need not be solved again. It keeps no others.
fn restored(
    burst: &Burst,
    stored: Vec<Vec<Radiated>>,
    checkpoint: Option<&Checkpoint<'_>>,
) -> Result<Vec<Vec<Radiated>>> {
    let count = stored.len();
    let kept: Vec<_> = (stored.into_iter().filter_map(|group| burst.restore(group))).collect();
    if let Some(checkpoint) = checkpoint.filter(|_| kept.len() < count) {
        note(
            "note",
            "the checkpoint has modes from an earlier version, which lack an error for each total; they are computed again",
        );
        checkpoint.replace(&kept)?;
    }
    Ok(kept)
}

/// Each mode with m ≥ 0, together with −m.
fn rows(emission: &Emission) -> Vec<Radiated> {
    let with_opposite = |row: &Radiated| Radiated {
        factors: row.factors.clone(),
        ..added(
            emission
                .modes
                .iter()
                .filter(|one| (one.l, one.m.abs()) == (row.l, row.m)),
        )
    };
    emission
        .modes
        .iter()
        .filter(|one| one.m >= 0)
        .map(with_opposite)
        .collect()
}

/// In the order of [`KEYS`], and then [`SPIN_ERROR`]. A plunge has nothing at the horizon.
fn numbers(fate: Fate, one: &Radiated) -> [Option<f64>; 6] {
    let ([a, b, c, d], [energy, spin]) = (one.totals.map(Some), one.errors.map(Some));
    let [b, d] = [b, d].map(|value| value.filter(|_| fate == Fate::Flyby));
    [a, b, c, d, energy, spin]
}

fn cells(fate: Fate, one: &Radiated) -> impl Iterator<Item = Cell> {
    let cell = |(index, value): (usize, Option<f64>)| match (value, one.total_errors.get(index)) {
        (None, _) => "".into(),
        (Some(value), Some(error)) => Cell::measured(value, *error),
        (Some(error), None) => Cell::error(error),
    };
    numbers(fate, one).into_iter().enumerate().map(cell)
}

fn table(fate: Fate, rows: &[Radiated], has_m: bool) -> Table {
    let labels = &["l", "m"][..1 + usize::from(has_m)];
    let mut table = Table::new(labels.iter().copied().chain(KEYS).chain([SPIN_ERROR]));
    for row in rows {
        table.push(
            [f64::from(row.l), f64::from(row.m)]
                .map(Cell::from)
                .into_iter()
                .take(labels.len())
                .chain(cells(fate, row)),
        );
    }
    table
}

fn report(burst: &Burst, subject: Value, emission: &Emission, has_m: bool) -> Report {
    let (fate, rows) = (burst.fate(), rows(emission));
    let keyed = |one: &Radiated| {
        let numbers = numbers(fate, one);
        let errors =
            (numbers.iter().zip(one.total_errors)).map(|(value, error)| value.and(Some(error)));
        let mut all: Value = KEYS.into_iter().chain([SPIN_ERROR]).zip(numbers).collect();
        all["errors"] = KEYS.into_iter().zip(errors).collect();
        all
    };
    let entry = |row: &Radiated| {
        merged([
            json!({ "l": row.l, "m": row.m }),
            keyed(row),
            json!({ "factors": row.factors }),
        ])
    };
    let name = if fate == Fate::Flyby {
        "flyby"
    } else {
        "plunge"
    };
    let result = json!({ "fate": name, "modes": rows.iter().map(entry).collect::<Value>(), "total": keyed(&emission.total), "conventions": CONVENTIONS });
    let multipoles: Vec<_> = rows
        .chunk_by(|a, b| a.l == b.l)
        .map(|modes| added(modes.iter()))
        .collect();
    let mut shown = table(fate, if has_m { &rows } else { &multipoles }, has_m);
    shown.push(
        ["total", ""]
            .map(Cell::from)
            .into_iter()
            .take(1 + usize::from(has_m))
            .chain(cells(fate, &emission.total)),
    );
    Report::new(
        merged([subject, result]),
        format!("{}\na {name}; {CONVENTIONS}", shown.without_empty_columns()),
    )
    .warning(&emission.warnings)
}
