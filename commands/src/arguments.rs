//! The arguments that several commands share.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use discotex_observables::{
    Catalogue, Field, FluxOptions, Method, Mode, Modes, ORBITAL, Orbit, SPIN, Subject, UNBOUND,
};
use discotex_runtime::{GridKind, Problem, Settings, StepperKind, require};
use serde_json::{Value, json};

use super::failure::Result;
use super::output::checkpoint;
use super::output::folder::Folder;

/// A finite number, with either kind of minus sign.
pub fn number(text: &str) -> std::result::Result<f64, String> {
    let value = text.trim().replace('−', "-").parse::<f64>().ok();
    value
        .filter(|value| value.is_finite())
        .ok_or_else(|| format!("`{}` is not a finite number", text.escape_debug()))
}

fn assignment(text: &str) -> std::result::Result<(String, f64), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().into(), number(value)?))
}

fn mode(text: &str) -> std::result::Result<Mode, String> {
    let (l, m) = text.split_once(',').ok_or("write it as L,M")?;
    Ok(Mode {
        l: l.trim()
            .parse()
            .map_err(|_| "l must be a whole number with l >= 0")?,
        m: m.trim()
            .replace('−', "-")
            .parse()
            .map_err(|_| "m must be a whole number")?,
    })
}

/// One of some values, by the name that each gives itself.
fn one_of<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(|&value| name(value))).try_map(move |text| {
        let found = all
            .iter()
            .find(|&&value| name(value).eq_ignore_ascii_case(&text));
        found.copied().ok_or("no such value")
    })
}

pub const FIELDS: [Field; 2] = [Field::Gravity, Field::Scalar];

#[derive(clap::Args)]
pub struct Parameters {
    /// Set a parameter (repeatable)
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = assignment)]
    pub assignments: Vec<(String, f64)>,
}

impl Parameters {
    pub fn problem(&self, catalogue: &Catalogue, name: &str) -> Result<Problem> {
        let set = |problem: Problem, (name, value): &(String, f64)| problem.with(name, *value);
        Ok(self
            .assignments
            .iter()
            .try_fold(catalogue.find(name)?, set)?)
    }
}

#[derive(clap::Args)]
pub struct Component {
    /// The field of a system to report, over its factor [default: the first]
    #[arg(long, value_name = "NAME")]
    pub component: Option<String>,
}

impl Component {
    pub fn of(&self, problem: Problem) -> Result<Problem> {
        Ok(self
            .component
            .iter()
            .try_fold(problem, |problem, name| problem.component(name))?)
    }

    /// A key only if it was given, so that a checkpoint with none still fits.
    pub fn json(&self) -> Value {
        self.component
            .iter()
            .map(|name| ("component", name.as_str()))
            .collect()
    }
}

/// The problem's parameters as a JSON object.
pub fn parameters(problem: &Problem) -> Value {
    problem
        .parameters()
        .map(|(name, value)| (name.to_owned(), json!(value)))
        .collect()
}

#[derive(clap::Args)]
#[command(next_help_heading = "Control factors")]
pub struct Control {
    /// The grid
    #[arg(long, ignore_case = true, value_parser = one_of(&[GridKind::Chebyshev, GridKind::FiniteDifference, GridKind::Elements], GridKind::name))]
    grid: Option<GridKind>,
    /// N, for N + 1 points. With no --grid it means Chebyshev
    #[arg(long, value_name = "N")]
    nodes: Option<usize>,
    /// The degree of an element, or the order of finite differences
    #[arg(long)]
    degree: Option<usize>,
    /// The highest derivative whose jump is kept
    #[arg(long, value_name = "J")]
    jumps: Option<usize>,
    /// Hermite by matrices (tex) or by solves (imp), or explicit Runge-Kutta (rex)
    #[arg(long, ignore_case = true, value_parser = one_of(&[StepperKind::Tex, StepperKind::Imp, StepperKind::Rex], StepperKind::name))]
    stepper: Option<StepperKind>,
    /// 1 to 12 for Hermite, where odd orders damp; 2 to 7 for rex
    #[arg(long)]
    order: Option<usize>,
    /// The step in chart time, which is shortened to end at --to
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    dt: Option<f64>,
    /// The first chart time
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    from: Option<f64>,
    /// The last chart time
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    to: Option<f64>,
    /// The chart time over which the source rises from nothing
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    switch_on: Option<f64>,
}

impl Control {
    pub fn settings(&self) -> Settings {
        let mut s = Settings::default();
        (s.grid, s.nodes, s.degree, s.jumps) = (self.grid, self.nodes, self.degree, self.jumps);
        (s.stepper, s.order, s.dt) = (self.stepper, self.order, self.dt);
        (s.from, s.to, s.switch_on) = (self.from, self.to, self.switch_on);
        s
    }

    /// The factors that were given.
    pub fn json(&self) -> Value {
        let mut given = json!({
            "grid": self.grid.map(GridKind::name), "nodes": self.nodes, "degree": self.degree,
            "jumps": self.jumps, "stepper": self.stepper.map(StepperKind::name), "order": self.order,
            "dt": self.dt, "from": self.from, "to": self.to, "switch_on": self.switch_on,
        });
        given
            .as_object_mut()
            .into_iter()
            .for_each(|all| all.retain(|_, value| !value.is_null()));
        given
    }
}

#[derive(clap::Args)]
pub struct FieldChoice {
    /// What the body perturbs
    #[arg(long, ignore_case = true, default_value = "gravity", value_parser = one_of(&FIELDS, Field::name))]
    pub field: Field,
}

/// A shipped field, or a problem in its place.
#[derive(clap::Args)]
pub struct SubjectChoice {
    #[command(flatten)]
    field: FieldChoice,
    /// A problem with [radiation], in place of --field
    #[arg(long, value_name = "NAME", conflicts_with = "field")]
    problem: Option<String>,
    #[command(flatten)]
    parameters: Parameters,
    /// The black hole's spin, from -0.999 to 0.999; a negative one makes the orbit retrograde [default: 0]
    #[arg(long, value_name = "A", value_parser = number, allow_hyphen_values = true)]
    pub spin: Option<f64>,
    #[arg(long, hide = true, value_parser = number, allow_hyphen_values = true)]
    inclination: Option<f64>,
}

impl SubjectChoice {
    /// The subject with its spin, and its orbit.
    pub fn on(&self, catalogue: &Catalogue, geodesic: &Geodesic) -> Result<(Subject, Orbit)> {
        Ok(self
            .subject(catalogue)?
            .on_orbit(self.spin, geodesic.p, geodesic.e)?)
    }

    /// Whether the command line gives a spin.
    pub fn gives_spin(&self) -> bool {
        self.spin.is_some()
            || self
                .parameters
                .assignments
                .iter()
                .any(|(name, _)| name == SPIN)
    }

    pub fn subject(&self, catalogue: &Catalogue) -> Result<Subject> {
        let mut names = self
            .parameters
            .assignments
            .iter()
            .map(|(name, _)| name.as_str());
        require!(
            self.inclination.is_none_or(|angle| angle == 0.0),
            "inclined orbits are not offered; for a retrograde one, give a negative --spin"
        );
        require!(
            self.spin.is_none() || !names.clone().any(|name| name == SPIN),
            "give the spin with --spin or with --set {SPIN}, not with both"
        );
        let Some(name) = &self.problem else {
            require!(
                names.next().is_none(),
                "--set is for the parameters of a --problem"
            );
            return Ok(self.field.field.into());
        };
        require!(
            !names.any(is_orbital),
            "p, e, l and m come from the orbit and its modes, not from --set; and so do energy, angular_momentum and r0"
        );
        Ok(Subject::Problem(self.parameters.problem(catalogue, name)?))
    }
}

fn is_orbital(name: &str) -> bool {
    ORBITAL.contains(&name) || UNBOUND.contains(&name)
}

/// The keys that name a subject in a result.
pub fn named(subject: &Subject) -> Value {
    let Subject::Problem(problem) = subject else {
        return json!({ "field": subject.name() });
    };
    let own: Value = problem
        .parameters()
        .filter(|(name, _)| !is_orbital(name))
        .collect();
    json!({ "problem": problem.name(), "problem_hash": problem.fingerprint().split('-').next(), "parameters": own })
}

/// The keys that name an orbit in a result. With no spin there is none for it.
pub fn elements(orbit: Orbit) -> Value {
    let spin = (orbit.spin() != 0.0).then_some(("spin", orbit.spin()));
    [("p", orbit.p()), ("e", orbit.e())]
        .into_iter()
        .chain(spin)
        .collect()
}

/// The same for a plot's title.
pub fn caption(subject: &Subject, orbit: Orbit) -> String {
    let spin = if orbit.spin() == 0.0 {
        String::new()
    } else {
        format!("a = {}, ", orbit.spin())
    };
    format!(
        "{}, {spin}p = {}, e = {}",
        subject.name(),
        orbit.p(),
        orbit.e()
    )
}

#[derive(clap::Args)]
pub struct Geodesic {
    /// The semi-latus rectum, which is the radius when e = 0
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    pub p: f64,
    /// The eccentricity
    #[arg(long, default_value_t = 0.0, value_parser = number, allow_hyphen_values = true)]
    pub e: f64,
}

#[derive(clap::Args)]
pub struct ModeChoice {
    /// One mode, with -m
    #[arg(long, value_name = "L,M", value_parser = mode, allow_hyphen_values = true, conflicts_with = "lmax")]
    mode: Option<Mode>,
    /// All modes up to this l [default: as many as --tol needs]
    #[arg(long, value_name = "L")]
    lmax: Option<u32>,
    /// The error allowed, relative to the total energy that was asked for
    #[arg(long, value_name = "X", default_value = "1e-9", value_parser = number, allow_hyphen_values = true)]
    tol: f64,
}

impl ModeChoice {
    pub fn options(&self) -> FluxOptions {
        let mut options = FluxOptions::default();
        options.modes = self
            .mode
            .map(Modes::One)
            .or(self.lmax.map(Modes::UpTo))
            .unwrap_or_default();
        options.tolerance = self.tol;
        options
    }

    pub fn json(&self) -> Value {
        json!({ "mode": self.mode.map(|mode| (mode.l, mode.m)), "lmax": self.lmax, "tol": self.tol })
    }
}

/// The same for a source that repeats.
#[derive(clap::Args)]
pub struct ModeSum {
    #[command(flatten)]
    modes: ModeChoice,
    /// `time` steps through a period even where the frequency domain would be faster
    #[arg(long, ignore_case = true, default_value = "auto", value_parser = one_of(&[Method::Auto, Method::Time], Method::name))]
    method: Method,
}

impl ModeSum {
    pub fn options(&self) -> FluxOptions {
        let mut options = self.modes.options();
        options.method = self.method;
        options
    }

    /// The method has a key only if it was forced, so that a checkpoint with none still fits.
    pub fn json(&self) -> Value {
        let mut given = self.modes.json();
        if self.method != Method::Auto {
            given["method"] = self.method.name().into();
        }
        given
    }
}

#[derive(clap::Args)]
pub struct Out {
    /// Write tables, plots and a record of the inputs into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace results that are there already
    #[arg(long, requires = "out")]
    pub overwrite: bool,
}

impl Out {
    /// The folder, if one was asked for and these files may be written there.
    pub fn folder(&self, files: &[&str]) -> Result<Option<Folder>> {
        let open = |path: &PathBuf| {
            let folder = Folder::open(path, self.overwrite)?;
            // Unfinished work would replace this record when it goes on.
            folder.claim(&[files, &[checkpoint::NAME]].concat())?;
            folder.remove(checkpoint::NAME).map(|()| folder)
        };
        self.out.as_ref().map(open).transpose()
    }
}
