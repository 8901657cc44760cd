//! What the names in the header of a list of orbits mean.

use crate::input::number::parse;

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    P(Claim),
    E(Claim),
    Spin,
    /// x, the cosine of the inclination.
    X,
    /// The cosine of an inclination that may be defined otherwise, such as Y = cos ι. It equals x only at ±1.
    Sense,
    Fixed(Fixed),
    /// With p, this would fix the eccentricity, or it is one under a name that is not known.
    Shape,
    /// This may or may not change the physics.
    Doubtful,
}

/// How surely a name means p or e. Of several columns, the surest is taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    /// `r0` for p, or `E` for e.
    Guess,
    /// `p0` or `e0`.
    Initial,
    /// `P`.
    Capital,
    Exact,
}

/// A quantity that is computed at one value only.
#[derive(Clone, Copy, PartialEq)]
pub struct Fixed {
    pub value: f64,
    pub cause: &'static str,
}

const TILT: Fixed = Fixed {
    value: 0.0,
    cause: "gives an inclination; give its cosine instead, in a column `x`",
};
const BODY_SPIN: Fixed = Fixed {
    value: 0.0,
    cause: "may not be the spin of the black hole, the only one that is computed; if it is, call the column `a`",
};
const MASS: Fixed = Fixed {
    value: 1.0,
    cause: "is a mass, and the units are M = 1",
};

/// The words that may stand as the unit of p, since they mean M or no unit.
const MASS_UNITS: &str = "1 m m1 mbh gm gmc2 gmc² rg gcm1 mass dimensionless geometric geometricunits \
    semilatusrectum p radius";

/// The letters and digits of a name, without its unit.
fn stem(name: &str) -> String {
    letters(name.split(['(', '[', '/']).next().unwrap_or_default())
}

fn letters(text: &str) -> String {
    text.replace('₀', "0")
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect()
}

fn unit(name: &str) -> &str {
    name.find(['(', '[', '/']).map_or("", |at| &name[at..])
}

pub fn meaning(name: &str) -> Option<Meaning> {
    use Meaning::{Doubtful, E, P, Sense, Shape, Spin, X};
    let (stem, whole) = (stem(name), letters(name).to_lowercase());
    let lower = stem.to_lowercase();
    let is_angle = |text: &str| {
        let text = text.trim_end_matches('0');
        matches!(
            text,
            "i" | "ι" | "inc" | "incl" | "thetainc" | "θinc" | "tilt"
        ) || text.starts_with("iota")
            || text.contains("inclination")
            || matches!(text, "incdeg" | "incrad" | "incldeg" | "inclrad")
    };
    Some(match (stem.as_str(), lower.as_str()) {
        ("P", _) => P(Claim::Capital),
        ("E" | "E0", _) => E(Claim::Guess),
        ("M" | "M0", _) => Meaning::Fixed(MASS),
        ("Q" | "Q0", _) => Meaning::Fixed(TILT),
        ("L" | "L0", _) => Shape,
        ("Y" | "Y0", _) => Sense,
        (_, "p" | "semilatusrectum") => P(Claim::Exact),
        (_, "p0" | "pinit" | "pinitial" | "slr" | "semilatus") => P(Claim::Initial),
        (_, "r0" | "r" | "radius") => P(Claim::Guess),
        (_, "e" | "ecc" | "eccentricity") => E(Claim::Exact),
        (_, "e0" | "ecc0" | "einit" | "einitial" | "eccen") => E(Claim::Initial),
        (
            _,
            "a" | "a0" | "a1" | "astar" | "ahat" | "abh" | "akerr" | "kerra" | "chi" | "chi1"
            | "chi1z" | "χ",
        ) => Spin,
        (_, "chi2" | "chi2z" | "chieff") => Meaning::Fixed(BODY_SPIN),
        (_, "x" | "x0" | "xi" | "xi0" | "xinc" | "cosinclination") => X,
        (_, "zmax" | "zminus" | "carter" | "carterconstant") => Meaning::Fixed(TILT),
        (
            _,
            "mass" | "m1" | "mass1" | "mbh" | "bhmass" | "blackholemass" | "centralmass"
            | "primarymass",
        ) => Meaning::Fixed(MASS),
        (
            _,
            "lz" | "energy" | "angularmomentum" | "ra" | "rp" | "rmin" | "rmax" | "apoapsis"
            | "periapsis" | "apastron" | "periastron" | "semimajoraxis",
        ) => Shape,
        (
            _,
            "q" | "m" | "m2" | "mu" | "μ" | "massratio" | "charge" | "theta" | "θ" | "thetamin",
        ) => Doubtful,
        _ if whole
            .strip_prefix("cos")
            .is_some_and(|angle| is_angle(angle) || angle == "theta") =>
        {
            Sense
        }
        _ if is_angle(&lower) => Meaning::Fixed(TILT),
        (
            _,
            "spin" | "spina" | "spin1" | "spin1z" | "bhspin" | "spinbh" | "kerrspin"
            | "blackholespin" | "primaryspin" | "spinparameter" | "dimensionlessspin",
        ) => Spin,
        _ if lower.contains("spin") => Meaning::Fixed(BODY_SPIN),
        _ if matches!(lower.as_str(), "mmsun" | "massmsun" | "mbhmsun" | "msolar") => {
            Meaning::Fixed(MASS)
        }
        _ if ["e_", "ecc", "excen", "exzen"]
            .iter()
            .any(|start| name.to_lowercase().starts_with(start)) =>
        {
            Shape
        }
        _ => return None,
    })
}

/// The columns that could be p or e, if there is one for p.
pub fn keys(names: &[String]) -> Vec<usize> {
    let best = |meaning| claims(names, meaning).max_by_key(|found| found.claim);
    let both = [best(Meaning::P), best(Meaning::E)].into_iter();
    both.map_while(|found| Some(found?.column)).collect()
}

#[derive(Clone, Copy)]
struct Found {
    column: usize,
    claim: Claim,
}

/// The columns that could be p or e, as `wanted` is `Meaning::P` or `Meaning::E`.
fn claims(names: &[String], wanted: fn(Claim) -> Meaning) -> impl Iterator<Item = Found> {
    (0..names.len()).filter_map(move |column| match meaning(&names[column])? {
        found @ (Meaning::P(claim) | Meaning::E(claim)) if found == wanted(claim) => {
            Some(Found { column, claim })
        }
        _ => None,
    })
}

fn surest(
    names: &[String],
    label: &str,
    wanted: fn(Claim) -> Meaning,
) -> Result<Option<Found>, String> {
    let best = claims(names, wanted).map(|found| found.claim).max();
    let mut found = claims(names, wanted).filter(|found| Some(found.claim) == best);
    match (found.next(), found.next()) {
        (Some(a), Some(b)) => Err(format!(
            "the columns `{}` and `{}` could both be {label}; rename one",
            names[a.column], names[b.column]
        )),
        (only, _) => Ok(only),
    }
}

/// Where a row holds what defines its orbit.
pub struct Layout {
    pub p: usize,
    /// Whether the column for p is a radius, which only a circular orbit has.
    pub is_radius: bool,
    pub e: Option<usize>,
    /// Whether the column for e is called `E`, as the energy is.
    pub may_be_energy: bool,
    pub spins: Vec<usize>,
    pub cosines: Vec<usize>,
    pub senses: Vec<usize>,
    pub fixed: Vec<(usize, Fixed)>,
}

impl Layout {
    pub fn new(names: &[String], warnings: &mut Vec<String>) -> Result<Self, String> {
        let p = surest(names, "p", Meaning::P)?.ok_or("no column is p")?;
        let mut e = surest(names, "e", Meaning::E)?;
        let meanings: Vec<_> = names.iter().map(|name| meaning(name)).collect();
        let with = |wanted| {
            (0..names.len())
                .filter(|&i| meanings[i] == Some(wanted))
                .collect::<Vec<_>>()
        };
        let is_radius = p.claim == Claim::Guess;
        if let Some(&shape) = with(Meaning::Shape).first() {
            match e {
                Some(found) if found.claim != Claim::Guess => {}
                _ if is_radius => e = None,
                Some(found) => {
                    return Err(format!(
                        "beside `{}`, the column `{}` is the energy, not the eccentricity; add a column `e`",
                        names[shape], names[found.column]
                    ));
                }
                None => {
                    return Err(format!(
                        "the column `{}` suggests that the orbits are not circular; add a column `e`",
                        names[shape]
                    ));
                }
            }
        }
        check_unit(&names[p.column], unit(&names[p.column]))?;
        if let Some(name) = e
            .map(|found| &names[found.column])
            .filter(|name| name.contains('%') || name.to_lowercase().contains("percent"))
        {
            return Err(format!("`{name}` is a percentage; give e from 0 to 1"));
        }
        if is_radius {
            warnings.push(format!("the column `{}` is taken as p", names[p.column]));
        }
        if e.is_none() {
            warnings.push("there is no column `e`, so every orbit is taken to have e = 0".into());
        }
        warnings.extend(with(Meaning::Doubtful).iter().map(|&i| {
            format!("the column `{}` is copied, and not used: the masses are 1, and an inclination comes from a column `x`", names[i])
        }));
        let fixed = (0..names.len()).filter_map(|i| match meanings[i]? {
            Meaning::Fixed(fixed) => Some((i, fixed)),
            _ => None,
        });
        Ok(Self {
            p: p.column,
            is_radius,
            e: e.map(|found| found.column),
            may_be_energy: e.is_some_and(|found| found.claim == Claim::Guess),
            spins: with(Meaning::Spin),
            cosines: with(Meaning::X),
            senses: with(Meaning::Sense),
            fixed: fixed.collect(),
        })
    }
}

/// Refuses a unit of p that is not the black hole's mass.
pub fn check_unit(name: &str, unit: &str) -> Result<(), String> {
    let word = letters(unit).to_lowercase();
    let word = word.trim_start_matches("in").trim_start_matches("unitsof");
    let is_metre = matches!(unit.trim_matches(['(', ')', '[', ']', ' ']), "m" | "in m");
    let is_mass = word.is_empty() || MASS_UNITS.split(' ').any(|known| known == word);
    if is_mass && !is_metre && !unit.contains(['☉', '⊙']) {
        return Ok(());
    }
    Err(format!(
        "`{name}` is not in units of the black hole's mass M; divide it by GM/c², and call it `p`"
    ))
}

/// The first setting in a title, such as `a = 0.9`, that differs from what is computed.
pub fn foreign_setting(title: &str) -> Option<String> {
    let is_break = |c: char| c.is_whitespace() || ",;#()\"".contains(c);
    let parts: Vec<_> = title.split(['=', ':']).collect();
    parts.windows(2).find_map(|pair| {
        let name = pair[0].trim_end().rsplit(is_break).next()?;
        let text = pair[1].trim_start().split(is_break).next()?;
        let computed = match meaning(name)? {
            Meaning::Spin => 0.0,
            Meaning::X | Meaning::Sense => 1.0,
            Meaning::Fixed(fixed) => fixed.value,
            _ => return None,
        };
        (parse(text)? != computed).then(|| format!("{name} = {text}"))
    })
}
