//! The groups of arguments that several requests share.
//!
//! clap and serde only read values. Ranges and conflicts are checked when a request is executed,
//! and a default is a function that both call. serde cannot reject unknown keys if a flattened
//! group flattens another, so no group here does.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use discotex_observables::accelerated::Driving;
use discotex_observables::{
    Catalogue, Field, FluxOptions, INCLINATION, Method, Mode, Modes, ORBITAL, Orbit, SPIN, Subject,
    UNBOUND,
};
use discotex_solvers::{GridKind, Problem, Settings, StepperKind, require};
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};

use super::failure::Result;
use super::output::folder::{CHECKPOINT, Folder};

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

fn mode(text: &str) -> std::result::Result<(u32, i32), &'static str> {
    let (l, m) = text.split_once(',').ok_or("write it as L,M")?;
    let l = (l.trim().parse()).or(Err("l must be a whole number with l >= 0"))?;
    let m = (m.trim().replace('−', "-").parse()).or(Err("m must be a whole number"))?;
    Ok((l, m))
}

/// Refuses a count outside its limits.
pub fn check_count(flag: &str, count: u64, least: u64, most: u64) -> Result<()> {
    require!(
        (least..=most).contains(&count),
        "{flag} must be from {least} to {most}, not {count}"
    );
    Ok(())
}

/// One of a few values, which is given by its name in any case.
trait Choice: Copy + Send + Sync + 'static {
    const ALL: &[Self];
    const NAME: fn(Self) -> &'static str;

    fn names() -> Vec<&'static str> {
        Self::ALL.iter().copied().map(Self::NAME).collect()
    }

    fn parse(text: String) -> std::result::Result<Self, String> {
        let is_named = |value: &Self| Self::NAME(*value).eq_ignore_ascii_case(&text);
        let unknown = || format!("`{text}` is not one of {}", Self::names().join(", "));
        Self::ALL.iter().copied().find(is_named).ok_or_else(unknown)
    }

    fn parser() -> impl TypedValueParser<Value = Self> {
        PossibleValuesParser::new(Self::names()).try_map(Self::parse)
    }

    fn read<'de, D: Deserializer<'de>>(input: D) -> std::result::Result<Option<Self>, D::Error> {
        let found = Self::parse(String::deserialize(input)?);
        found.map(Some).map_err(serde::de::Error::custom)
    }
}

pub const FIELDS: [Field; 2] = [Field::Gravity, Field::Scalar];

impl Choice for Field {
    const ALL: &[Self] = &FIELDS;
    const NAME: fn(Self) -> &'static str = Self::name;
}

impl Choice for Method {
    const ALL: &[Self] = &[Self::Auto, Self::Time];
    const NAME: fn(Self) -> &'static str = Self::name;
}

impl Choice for Driving {
    const ALL: &[Self] = &[Self::SelfConsistent, Self::Geodesic];
    const NAME: fn(Self) -> &'static str = |driving| match driving {
        Self::Geodesic => "geodesic",
        _ => "self-consistent",
    };
}

impl Choice for GridKind {
    const ALL: &[Self] = &[Self::Chebyshev, Self::FiniteDifference, Self::Elements];
    const NAME: fn(Self) -> &'static str = Self::name;
}

impl Choice for StepperKind {
    const ALL: &[Self] = &[Self::Tex, Self::Imp, Self::Rex];
    const NAME: fn(Self) -> &'static str = Self::name;
}

/// A path as text or, if it is not Unicode, as its bytes.
fn path<'de, D: Deserializer<'de>>(from: D) -> std::result::Result<PathBuf, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a path")]
    enum Given {
        Text(String),
        #[cfg(unix)]
        Bytes(Vec<u8>),
    }
    Ok(match Given::deserialize(from)? {
        Given::Text(text) => text.into(),
        #[cfg(unix)]
        Given::Bytes(bytes) => {
            <OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into()
        }
    })
}

/// The same for an argument that may be left out.
pub fn some_path<'de, D: Deserializer<'de>>(
    from: D,
) -> std::result::Result<Option<PathBuf>, D::Error> {
    path(from).map(Some)
}

/// A file, or the same data in memory, which only Python can give.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Input<T> {
    File(#[serde(deserialize_with = "path")] PathBuf),
    Data(T),
}

impl<T> From<OsString> for Input<T> {
    fn from(path: OsString) -> Self {
        Self::File(path.into())
    }
}

#[derive(clap::Args, Default, Deserialize)]
#[serde(transparent)]
pub struct Parameters {
    /// Set a parameter (repeatable)
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = assignment)]
    pub assignments: Vec<(String, f64)>,
}

impl Parameters {
    pub fn problem(&self, catalogue: &Catalogue, name: &str) -> Result<Problem> {
        let mut problem = catalogue.find(name)?;
        for (name, value) in &self.assignments {
            problem = problem.with(name, *value)?;
        }
        Ok(problem)
    }

    /// The problem of `--problem` with these parameters, if one is named.
    pub fn subject(&self, catalogue: &Catalogue, name: Option<&str>) -> Result<Option<Subject>> {
        let Some(name) = name else {
            require!(
                self.assignments.is_empty(),
                "--set is for the parameters of a --problem"
            );
            return Ok(None);
        };
        require!(
            !self.names().any(|name| name == INCLINATION),
            "{INCLINATION} does not come from --set; `flux`, `waveform`, `sweep` and `orbit` take it as --x"
        );
        require!(
            !self.names().any(is_orbital),
            "p, e, l and m come from the orbit and its modes, not from --set; and so do energy, angular_momentum and r0"
        );
        Ok(Some(Subject::Problem(self.problem(catalogue, name)?)))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.assignments.iter().map(|(name, _)| name.as_str())
    }
}

#[derive(clap::Args, Deserialize)]
pub struct ProblemChoice {
    /// The problem
    name: String,
    #[command(flatten)]
    #[serde(default)]
    set: Parameters,
    /// The field of a coupled system to report, divided by its factor [default: the first]
    #[arg(long, value_name = "NAME")]
    component: Option<String>,
}

impl ProblemChoice {
    pub fn problem(&self, catalogue: &Catalogue) -> Result<Problem> {
        let problem = self.set.problem(catalogue, &self.name)?;
        match &self.component {
            Some(name) => Ok(problem.component(name)?),
            None => Ok(problem),
        }
    }

    /// The component has a key only if it was given, so that a checkpoint with none still fits.
    pub fn component_json(&self) -> Value {
        without_nulls(json!({ "component": self.component }))
    }
}

fn without_nulls(mut object: Value) -> Value {
    if let Some(entries) = object.as_object_mut() {
        entries.retain(|_, value| !value.is_null());
    }
    object
}

/// The problem's parameters as a JSON object.
pub fn parameters(problem: &Problem) -> Value {
    problem.parameters().collect()
}

#[derive(clap::Args, Default, Deserialize)]
#[command(next_help_heading = "Numerical parameters")]
#[serde(default)]
pub struct Numerics {
    /// The spatial grid: Chebyshev collocation, finite differences (fd) or spectral elements
    #[arg(long, ignore_case = true, value_parser = GridKind::parser())]
    #[serde(deserialize_with = "Choice::read")]
    grid: Option<GridKind>,
    /// N, for N + 1 points. With no --grid it means Chebyshev
    #[arg(long, value_name = "N")]
    nodes: Option<usize>,
    /// The polynomial degree of an element, or the order of finite differences
    #[arg(long)]
    degree: Option<usize>,
    /// The highest derivative whose jump at the particle is kept
    #[arg(long, value_name = "J")]
    jumps: Option<usize>,
    /// Hermite steps by precomputed matrices (tex) or by implicit solves (imp), or explicit Runge-Kutta (rex)
    #[arg(long, ignore_case = true, value_parser = StepperKind::parser())]
    #[serde(deserialize_with = "Choice::read")]
    stepper: Option<StepperKind>,
    /// The order in time: 1 to 12 for Hermite, where odd orders damp; 2 to 7 for rex
    #[arg(long)]
    order: Option<usize>,
    /// The step in the problem's time coordinate, shortened to end at --to
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    dt: Option<f64>,
    /// The initial time, in the problem's time coordinate (hyperboloidal time for a black hole)
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    from: Option<f64>,
    /// The final time
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    to: Option<f64>,
    /// The time over which the source is switched on smoothly
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    switch_on: Option<f64>,
}

impl Numerics {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.grid = self.grid;
        settings.nodes = self.nodes;
        settings.degree = self.degree;
        settings.jumps = self.jumps;
        settings.stepper = self.stepper;
        settings.order = self.order;
        settings.dt = self.dt;
        settings.from = self.from;
        settings.to = self.to;
        settings.switch_on = self.switch_on;
        settings
    }

    /// Those that were given.
    pub fn json(&self) -> Value {
        without_nulls(json!({
            "grid": self.grid.map(GridKind::name), "nodes": self.nodes, "degree": self.degree,
            "jumps": self.jumps, "stepper": self.stepper.map(StepperKind::name), "order": self.order,
            "dt": self.dt, "from": self.from, "to": self.to, "switch_on": self.switch_on,
        }))
    }
}

#[derive(clap::Args, Default, Deserialize)]
#[serde(transparent)]
pub struct FieldChoice {
    /// The field that the particle sources [default: gravity]
    #[arg(long, ignore_case = true, value_parser = Field::parser())]
    #[serde(deserialize_with = "Choice::read")]
    field: Option<Field>,
}

impl FieldChoice {
    pub fn field(&self) -> Field {
        self.field.unwrap_or(Field::Gravity)
    }

    /// The field, or the problem that is named in its place, or else the default.
    pub fn or_problem(
        &self,
        catalogue: &Catalogue,
        problem: Option<&str>,
        set: &Parameters,
        default: Field,
    ) -> Result<Subject> {
        let field = self.field.or(problem.is_none().then_some(default));
        let choice = SubjectChoice {
            field: Self { field },
            problem: problem.map(String::from),
            set: Parameters {
                assignments: set.assignments.clone(),
            },
            ..SubjectChoice::default()
        };
        choice.subject(catalogue)
    }
}

/// A shipped field, or a problem in its place.
#[derive(clap::Args, Default, Deserialize)]
#[serde(default)]
pub struct SubjectChoice {
    #[command(flatten)]
    field: FieldChoice,
    /// A problem with [radiation], in place of --field
    #[arg(long, value_name = "NAME")]
    problem: Option<String>,
    #[command(flatten)]
    set: Parameters,
    /// The black hole's spin, from -0.999 to 0.999; a negative one makes the orbit retrograde [default: 0]
    #[arg(long, value_name = "A", value_parser = number, allow_hyphen_values = true)]
    pub spin: Option<f64>,
    #[arg(long, hide = true, value_parser = number, allow_hyphen_values = true)]
    inclination: Option<f64>,
}

impl SubjectChoice {
    /// The subject with its spin, and its orbit.
    pub fn on(
        &self,
        catalogue: &Catalogue,
        geodesic: &Geodesic,
        inclination: &Inclination,
    ) -> Result<(Subject, Orbit)> {
        let subject = self.subject(catalogue)?;
        let (subject, orbit) = subject.on_orbit(self.spin, geodesic.p, geodesic.e)?;
        Ok((subject, orbit.inclined(inclination.x.unwrap_or(1.0))?))
    }

    /// Whether the spin is given as a parameter of the problem.
    pub fn sets_spin(&self) -> bool {
        self.set.names().any(|name| name == SPIN)
    }

    pub fn subject(&self, catalogue: &Catalogue) -> Result<Subject> {
        require!(
            self.inclination.is_none_or(|angle| angle == 0.0),
            "--inclination is not offered; `flux`, `waveform`, `sweep` and `orbit` take its cosine, as --x"
        );
        require!(
            self.spin.is_none() || !self.sets_spin(),
            "give the spin with --spin or with --set {SPIN}, not with both"
        );
        require!(
            self.problem.is_none() || self.field.field.is_none(),
            "--problem cannot be used with --field"
        );
        let problem = self.set.subject(catalogue, self.problem.as_deref())?;
        Ok(problem.unwrap_or(self.field.field().into()))
    }
}

fn is_orbital(name: &str) -> bool {
    ORBITAL.contains(&name) || UNBOUND.contains(&name) || name == INCLINATION
}

/// The keys that name a subject in a result.
pub fn named(subject: &Subject) -> Value {
    let Subject::Problem(problem) = subject else {
        return json!({ "field": subject.name() });
    };
    let own = problem.parameters().filter(|(name, _)| !is_orbital(name));
    json!({ "problem": problem.name(), "problem_hash": problem.hash(), "parameters": own.collect::<Value>() })
}

/// The keys that name an orbit in a result. A spin of zero has none.
pub fn elements(orbit: Orbit) -> Value {
    let spin = Some(orbit.spin()).filter(|spin| *spin != 0.0);
    without_nulls(json!({ "p": orbit.p(), "e": orbit.e(), "spin": spin }))
}

/// The same with the cosine of the inclination, for a command that takes one.
pub fn inclined_elements(orbit: Orbit) -> Value {
    let mut keys = elements(orbit);
    keys["x"] = orbit.x().into();
    keys
}

/// A subject and its orbit, for a plot's title.
pub fn caption(subject: &Subject, orbit: Orbit) -> String {
    let spin = match orbit.spin() {
        0.0 => String::new(),
        spin => format!("a = {spin}, "),
    };
    let x = match orbit.x() {
        1.0 => String::new(),
        x => format!(", x = {x}"),
    };
    let name = subject.name();
    format!("{name}, {spin}p = {}, e = {}{x}", orbit.p(), orbit.e())
}

#[derive(clap::Args, Deserialize)]
pub struct Geodesic {
    /// The semi-latus rectum, which is the radius when e = 0
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    pub p: f64,
    /// The eccentricity
    #[arg(long, default_value_t, value_parser = number, allow_hyphen_values = true)]
    #[serde(default)]
    pub e: f64,
}

#[derive(clap::Args, Default, Deserialize)]
#[serde(transparent)]
pub struct Inclination {
    /// The cosine of the inclination, from -1 to 1, with the sign of L_z; 0 is a polar orbit [default: 1]
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    pub x: Option<f64>,
}

#[derive(clap::Args, Deserialize)]
pub struct ModeChoice {
    /// One mode, together with -m
    #[arg(long, value_name = "L,M", value_parser = mode, allow_hyphen_values = true)]
    mode: Option<(u32, i32)>,
    /// All modes up to this l [default: as many as --tol needs]
    #[arg(long, value_name = "L")]
    lmax: Option<u32>,
    /// The error allowed, relative to the total energy of the modes asked for [default: 1e-9]
    #[arg(long, value_name = "X", value_parser = number, allow_hyphen_values = true)]
    tol: Option<f64>,
}

impl ModeChoice {
    pub fn options(&self) -> Result<FluxOptions> {
        require!(
            self.mode.is_none() || self.lmax.is_none(),
            "--mode cannot be used with --lmax"
        );
        let one = self.mode.map(|(l, m)| Modes::One(Mode { l, m }));
        let mut options = FluxOptions::default();
        options.modes = one.or(self.lmax.map(Modes::UpTo)).unwrap_or_default();
        options.tolerance = self.tolerance();
        Ok(options)
    }

    pub fn is_single(&self) -> bool {
        self.mode.is_some()
    }

    fn tolerance(&self) -> f64 {
        self.tol.unwrap_or(FluxOptions::default().tolerance)
    }

    pub fn json(&self) -> Value {
        json!({ "mode": self.mode, "lmax": self.lmax, "tol": self.tolerance() })
    }
}

#[derive(clap::Args, Default, Deserialize)]
#[serde(transparent)]
pub struct MethodChoice {
    /// `time` solves in the time domain even where the frequency domain would be faster [default: auto]
    #[arg(long, ignore_case = true, value_parser = Method::parser())]
    #[serde(deserialize_with = "Choice::read")]
    method: Option<Method>,
}

impl MethodChoice {
    pub fn method(&self) -> Method {
        self.method.unwrap_or(Method::Auto)
    }

    /// A key only if the method was forced, so that a checkpoint with none still fits.
    pub fn json(&self) -> Value {
        let forced = self.method.filter(|method| *method != Method::Auto);
        without_nulls(json!({ "method": forced.map(Method::name) }))
    }
}

#[derive(clap::Args, Default, Deserialize)]
#[serde(transparent)]
pub struct ForceChoice {
    /// `geodesic` drives the orbit with the self-force of its osculating geodesic [default: self-consistent]
    #[arg(long, ignore_case = true, value_parser = Driving::parser())]
    #[serde(deserialize_with = "Choice::read")]
    force: Option<Driving>,
}

impl ForceChoice {
    pub fn driving(&self) -> Driving {
        self.force.unwrap_or_default()
    }

    pub fn name(&self) -> &'static str {
        Driving::NAME(self.driving())
    }
}

/// The default angle of an observer from the orbit's angular momentum.
pub fn default_theta() -> f64 {
    std::f64::consts::FRAC_PI_3
}

#[derive(clap::Args, Default, Deserialize)]
#[serde(default)]
pub struct Out {
    /// Write tables, plots and a record of the inputs into this folder
    #[arg(long, value_name = "DIR")]
    #[serde(deserialize_with = "some_path")]
    pub out: Option<PathBuf>,
    /// Replace results that are there already
    #[arg(long)]
    pub overwrite: bool,
}

impl Out {
    /// The folder, if one was asked for, with any checkpoint that it holds.
    pub fn open(&self) -> Result<Option<Folder>> {
        require!(
            self.out.is_some() || !self.overwrite,
            "--overwrite needs --out"
        );
        let open = |path: &PathBuf| Folder::open(path, self.overwrite);
        self.out.as_ref().map(open).transpose()
    }

    /// The same for a command with no checkpoint, if these files may be written there.
    pub fn folder(&self, files: &[&str]) -> Result<Option<Folder>> {
        let folder = self.open()?;
        if let Some(folder) = &folder {
            // Unfinished work would replace this record when it is resumed.
            folder.claim(&[files, &[CHECKPOINT]].concat())?;
            folder.remove(CHECKPOINT)?;
        }
        Ok(folder)
    }
}
