//! The flags of `discotex flux` that ask for harmonics, and the result for a single one.

use discotex_observables::{
    Basis, Catalogue, FluxOptions, HarmonicIndex, Modes, Orbit, Subject, harmonic,
};
use discotex_solvers::require;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::arguments::{Out, inclined_elements, named};
use crate::failure::Result;
use crate::output::harmonics::{CONVENTIONS, FILES, Harmonics};
use crate::output::report::{Report, merged};
use crate::output::totals::Totals;

type Indices = (u32, i32, i32, i64);

#[derive(clap::Args, Deserialize)]
pub struct HarmonicChoice {
    /// List every harmonic (l, m, k, n) that was solved, with its frequency, amplitudes and fluxes
    #[arg(long)]
    #[serde(default)]
    harmonics: bool,
    /// Solve one harmonic, to --tol relative to itself; (-m, -k, -n) is not included
    #[arg(long, value_name = "L,M,K,N", value_parser = indices, allow_hyphen_values = true)]
    harmonic: Option<Indices>,
    /// Project the harmonics on spherical harmonics [default: spheroidal]
    #[arg(long)]
    #[serde(default)]
    spherical: bool,
}

fn indices(text: &str) -> std::result::Result<Indices, &'static str> {
    let text = text.replace('−', "-");
    let [l, m, k, n] = text.split(',').map(str::trim).collect::<Vec<_>>()[..] else {
        return Err("write it as L,M,K,N");
    };
    Ok((
        l.parse().or(Err("l must be a whole number with l >= 0"))?,
        m.parse().or(Err("m must be a whole number"))?,
        k.parse().or(Err("k must be a whole number"))?,
        n.parse().or(Err("n must be a whole number"))?,
    ))
}

impl HarmonicChoice {
    pub fn check(&self, options: &FluxOptions) -> Result<()> {
        require!(
            self.harmonic.is_none() || !self.harmonics && options.modes == Modes::Converged,
            "--harmonic cannot be used with --harmonics, --mode or --lmax"
        );
        require!(
            !self.spherical || self.harmonics || self.harmonic.is_some(),
            "--spherical needs --harmonics or --harmonic"
        );
        Ok(())
    }

    pub fn lists_all(&self) -> bool {
        self.harmonics
    }

    pub fn basis(&self) -> Basis {
        if self.spherical {
            Basis::Spherical
        } else {
            Basis::Spheroidal
        }
    }

    /// Keys only if harmonics were asked for.
    pub fn json(&self) -> Value {
        match self.harmonic {
            Some(indices) => json!({ "harmonic": indices, "spherical": self.spherical }),
            None if self.harmonics => json!({ "harmonics": true, "spherical": self.spherical }),
            None => json!({}),
        }
    }

    /// The result of `--harmonic`, if that was given. Its `total` is the flux of that one harmonic.
    pub fn single(
        &self,
        catalogue: &Catalogue,
        subject: &Subject,
        orbit: Orbit,
        options: &FluxOptions,
        out: &Out,
    ) -> Result<Option<Report>> {
        let Some((l, m, k, n)) = self.harmonic else {
            return Ok(None);
        };
        let folder = out.folder(&FILES)?;
        let index = HarmonicIndex { l, m, k, n };
        let found = harmonic(catalogue, subject, orbit, index, self.basis(), options)?;
        let source = merged([named(subject), inclined_elements(orbit)]);
        let total = Totals::bound(&found.harmonic.flux);
        let result = merged([
            source.clone(),
            json!({ "total": total, "conventions": CONVENTIONS }),
        ]);
        let harmonics = Harmonics::new(vec![found.harmonic], self.basis());
        let mut report = Report::new(&result, CONVENTIONS).warning(&found.warnings);
        report.table = Some(harmonics.table(false));
        harmonics.add_to(&mut report);
        if let Some(folder) = &folder {
            harmonics.write(folder)?;
            let inputs = merged([source, self.json(), json!({ "tol": options.tolerance })]);
            let kernels = subject.kernels(catalogue, orbit.spin() != 0.0)?;
            folder.record("flux", &inputs, &kernels, &mut report)?;
        }
        Ok(Some(report))
    }
}
