//! The error due to a tabulated worldline, from the same pass on each of two fits to the table.
//!
//! Noise in the table makes the two solutions cross repeatedly, so their difference at one time says little.
//! They advance side by side, and the largest difference at any step is the estimate for the whole run.

use super::pass::{Pass, PassSettings, PassState, Setup};
use super::record::{Deviation, OutputPlan, SampleError};
use discotex_core::error::Result;
use discotex_core::problem::equation::Equation;
use discotex_core::problem::kernel::Side;

use discotex_core::space::slice::Slice;

/// Two passes with the same discretisation, and their largest difference so far.
pub struct TableError {
    passes: [Pass; 2],
    plan: OutputPlan,
    /// A bound on the ratio of the first fit's error to the difference between the fits.
    margin: f64,
    pub deviation: Deviation,
}

impl TableError {
    /// Nothing if the worldline is not a table.
    pub fn new(setup: &Setup, design: &PassSettings) -> Result<Option<Self>> {
        let problem = &setup.equation.problem;
        let Some((table, second_fit)) = problem.table.as_ref().zip(problem.on_second_fit()) else {
            return Ok(None);
        };
        let mut setup = setup.clone();
        setup.plan.samples = 0;
        setup.plan.snapshots = 0;
        let state = PassState::new(design.clone(), &setup.plan);
        let first = Pass::new(&setup, state.clone())?;
        setup.equation = Equation::new(&second_fit)?;
        let mut estimate = Self {
            passes: [first, Pass::new(&setup, state)?],
            plan: setup.plan,
            margin: table.margin,
            deviation: Deviation::default(),
        };
        estimate.compare();
        Ok(Some(estimate))
    }

    /// Does about this much work, and returns whether more may remain. Each step goes to the pass that is
    /// behind. Step sizes differ by powers of two, so their times coincide often.
    pub fn advance(&mut self, work: f64) -> Result<bool> {
        for _ in 0..=(work / self.passes[0].progress.design.work()) as u32 {
            let unfinished = self.passes.iter_mut().filter(|pass| !pass.is_done());
            let Some(behind) = unfinished.min_by(|a, b| a.time().total_cmp(&b.time())) else {
                return Ok(false);
            };
            behind.step()?;
            if self.passes[0].time() == self.passes[1].time() {
                self.compare();
            }
        }
        Ok(true)
    }

    fn compare(&mut self) {
        let [first, second] = &self.passes;
        let deviation = &mut self.deviation;
        first.slices(|[a, _]| {
            second.slices(|[b, _]| raise(deviation, &self.plan, self.margin, [a, b]))
        });
    }
}

/// Raises a deviation to `margin` times the difference of two slices on one mesh. The field jumps at the particle, so a
/// point between its two positions is evaluated from the same side in both.
fn raise(
    deviation: &mut Deviation,
    plan: &OutputPlan,
    margin: f64,
    [first, second]: [Slice<'_>; 2],
) {
    let side = |slice: Slice<'_>, sigma: f64| Side::of(sigma, slice.cut.map(|cut| cut.position));
    let [places, other_places] = [first, second].map(|slice| plan.places(slice.cut));
    deviation
        .places
        .resize(places.len(), SampleError::default());
    for ((largest, place), other) in deviation.places.iter_mut().zip(places).zip(other_places) {
        let side = place.side.or(Some(side(first, place.position)));
        let distance = SampleError::between(
            &first.sample(place.position, side),
            &second.sample(other.position, side),
        );
        *largest = largest.with(distance, |before, now| before.max(margin * now));
    }
    let nodes = &first.basis.nodes;
    deviation.nodes.resize(nodes.len(), [0.0; 2]);
    for (node, (largest, &sigma)) in deviation.nodes.iter_mut().zip(nodes).enumerate() {
        if side(first, sigma) == side(second, sigma) {
            let [own, other] = [first, second].map(|slice| (slice.field)(node));
            *largest =
                [0, 1].map(|part| largest[part].max(margin * (own[part] - other[part]).norm()));
        }
    }
}
