//! The error that a tabulated worldline causes: the same pass on each of the table's two fits.
//!
//! The table's noise makes the two solutions cross each other again and again, so their distance at one
//! time says little. They advance side by side, and the largest distance at any step stands for the whole run.

use super::pass::{Design, Pass, Progress};
use super::record::{Deviation, Plan, SampleError};

use crate::error::Result;
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;
use crate::solve::settings::ControlFactors;
use crate::solve::start::Start;
use crate::space::slice::Slice;

/// Two passes of one design, and how far apart they have been.
pub struct Twins {
    passes: [Pass; 2],
    plan: Plan,
    /// The most that the first fit's error may be, over the distance between the two.
    margin: f64,
    deviation: Deviation,
}

impl Twins {
    /// There are none if the worldline is not a table.
    pub fn new(
        equation: &Equation,
        factors: &ControlFactors,
        start: &Start,
        plan: &Plan,
        design: &Design,
    ) -> Result<Option<Self>> {
        let problem = &equation.problem;
        let Some((table, second_fit)) = problem.table.as_ref().zip(problem.on_rough_table()) else {
            return Ok(None);
        };
        let plan = Plan {
            samples: 0,
            snapshots: 0,
            ..plan.clone()
        };
        let pass = |equation: &Equation| {
            let progress = Progress::new(design.clone(), &plan);
            Pass::new(equation, factors, start, &plan, progress)
        };
        let mut twins = Self {
            passes: [pass(equation)?, pass(&Equation::new(&second_fit)?)?],
            plan,
            margin: table.margin,
            deviation: Deviation::default(),
        };
        twins.compare();
        Ok(Some(twins))
    }

    /// The work of one step.
    pub fn work(&self) -> f64 {
        self.passes[0].progress.design.work()
    }

    pub fn is_done(&self) -> bool {
        self.passes.iter().all(Pass::is_done)
    }

    /// Steps the one that is behind. Step sizes differ by powers of two, so the two meet often.
    pub fn step(&mut self) -> Result<()> {
        let behind = usize::from(self.passes[1].time() < self.passes[0].time());
        let behind = if self.passes[behind].is_done() {
            1 - behind
        } else {
            behind
        };
        self.passes[behind].step()?;
        if self.passes[0].time() == self.passes[1].time() {
            self.compare();
        }
        Ok(())
    }

    fn compare(&mut self) {
        let [first, second] = &self.passes;
        first.slices(|[first, _]| {
            second.slices(|[second, _]| {
                note(
                    &mut self.deviation,
                    &self.plan,
                    self.margin,
                    [first, second],
                )
            });
        });
    }

    pub fn deviation(&self) -> &Deviation {
        &self.deviation
    }
}

/// Raises a deviation to a multiple of the distance between two slices on one mesh. The field jumps at the particle, so
/// a point between its two positions is read from the same side in both.
fn note(deviation: &mut Deviation, plan: &Plan, margin: f64, [first, second]: [Slice<'_>; 2]) {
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
