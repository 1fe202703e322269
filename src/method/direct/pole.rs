//! The end of the interval of definiteness, where the path has a pole, and the vector that is
//! nearly null there. A move along it takes a point to the boundary in the hard case (Lemma 6.1).

use super::krylov::Krylov;
use super::model::Ritz;
use super::path::Base;
use super::search::Search;
use crate::dense::step_to_level;
use crate::error::Result;
use crate::space::Vector;

/// A start from an earlier vector gets this much of a random one, in case that was not the extreme one.
const RANDOM_SHARE: f64 = 0.1;
/// Fewer steps say little about an eigenvalue that the start barely holds.
const MIN_STEPS: usize = 3;

pub(super) struct Pole {
    /// It is no farther from the shift than this.
    pub distance: f64,
    /// It is probably no nearer than this.
    pub safe: f64,
    /// The nearly null vector, with `z'(H + shift B)z` about 1.
    pub z: Vector,
}

impl Search<'_> {
    /// Looks for the pole until it is placed to within `precision`, or lies clearly beyond the
    /// distance `needed`. `None` if there is no sign of one.
    pub async fn find_pole(&mut self, base: &Base, needed: f64, precision: f64) -> Result<Option<Pole>> {
        let system = &mut self.system;
        let mut start = system.vector()?;
        system.space().randomize(&mut start, system.host.options.seed, system.host.work.iterations);
        if let Some(z) = self.memory.near_null.take() {
            let mut u = system.vector()?;
            system.forward_b(&z, &mut u).await?;
            let weight = system.norm(&start) / system.norm(&u);
            if weight.is_normal() {
                system.space().update(&mut start, RANDOM_SHARE, [(weight, &u)]);
            }
        }
        let length = system.norm(&start);
        let mut krylov = Krylov::new(system, self.basis, base.side, start, length);
        let mut top = None;
        loop {
            krylov.step(system).await?;
            top = krylov.model.top(top.map_or(0.0, |top: Ritz| top.value));
            let excess = top.map_or(f64::INFINITY, |top| {
                let goal = (0.25 * precision * top.value).clamp(1e-13, 1e-7) * top.value;
                let room = needed.recip() - top.value;
                (top.residual / goal).min(if room > 0.0 { 4.0 * top.residual / room } else { f64::INFINITY })
            });
            let too_soon = krylov.model.order < MIN_STEPS && krylov.can_continue();
            if !krylov.should_continue(excess) && !too_soon {
                break;
            }
        }
        let Some(top) = top else { return Ok(None) };
        let distance = top.value.recip();
        // The Ritz vector's residual term makes a step of inverse iteration, for nothing.
        let z = krylov.expand(system, 1.0, &top.vector, top.vector[krylov.model.order - 1] * distance)?;
        self.resolution = self.caution * system.rounding(&z, base.shift + base.side * distance) * distance;
        // The distance has a rounding error of its own, which a nearer shift will reduce.
        let safe = (top.value * (1.0 + 1e-12) + top.residual).recip();
        Ok(Some(Pole { distance, safe, z }))
    }

    /// The base moved along `z` to the boundary, the shorter way; that adds least to the objective.
    pub async fn step_to_boundary(&mut self, base: &Base, Pole { z, .. }: &Pole) -> Result<Vector> {
        let bz = self.system.times_b(z).await?;
        let step = step_to_level(self.system.dot(&base.at.w, z), self.system.dot(z, &bz), -base.side * base.deficit)
            .unwrap_or(f64::NAN);
        let mut x = self.system.vector()?;
        self.system.space().assign(&mut x, [(1.0, &base.at.x), (step, z)]);
        Ok(x)
    }
}
