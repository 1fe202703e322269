//! A ball or sphere with linear constraints, and its local minimiser.
//!
//! Equalities cut the ball to a smaller one, its section, and everything else happens in that.

mod halfspace;

mod bound;
mod local;

mod verdict;
mod witness;
mod workspace;

mod section;

mod flat;

mod amended;
mod norm;

use super::{Halfspace, Problem};
use crate::dense::local::LocalChoice;
use crate::error::{Result, fail};
use crate::host::Host;
use crate::method::{self, Answer, Ball, inverse};
use crate::outcome::{Interruption, Outcome, Status};
use amended::Amended;
use flat::{Added, Flat};
use halfspace::Known;
use local::{Finding, Search};
use section::{Section, TANGENCY, is_outermost};
use workspace::Workspace;

/// What solves have learned of one set of linear constraints.
#[derive(Default)]
pub(crate) struct Learned {
    /// Of the section by the equalities, if there are any.
    section: method::Learned,
    /// Of its section by the half-space's boundary.
    cut: method::Learned,
    workspace: Option<Workspace>,
}

impl Learned {
    pub fn forget_gradient(&mut self) {
        self.section.forget_gradient();
        self.cut.forget_gradient();
        self.workspace.iter_mut().for_each(|workspace| workspace.bordered.forget_gradient());
    }
}

fn known<'a>(learned: &'a mut super::Learned, flat: &Flat) -> Known<'a> {
    let Learned { section, cut, workspace } = &mut learned.linear;
    Known { ball: if flat.levels.is_empty() { &mut learned.ball } else { section }, cut, workspace }
}

fn infeasible(message: &'static str) -> Answer {
    Answer::new(Outcome::new(Status::Infeasible, message), None)
}

const INCONSISTENT: &str = "the equalities contradict each other";
const OUT_OF_REACH: &str = "the half-space holds no point that meets the other constraints";

fn out_of_time() -> Answer {
    Answer::new(Outcome::interrupted(Interruption::Time, false), None)
}

/// The flat of the equalities. `Err` is the answer if there is none.
async fn flat_of(host: &mut Host, problem: &Problem, ball: &Ball<'_>) -> Result<std::result::Result<Flat, Answer>> {
    // A section is built, and a local minimiser ruled out, in the norm that `M^-1` gives.
    inverse::require_match(host);
    let mut flat = Flat::default();
    for (row, &value) in problem.equalities.rows.iter().zip(&problem.equalities.values) {
        match flat.add(host, row, value, ball.radius).await? {
            Added::Below | Added::Above => return Ok(Err(infeasible(INCONSISTENT))),
            Added::OutOfTime => return Ok(Err(out_of_time())),
            Added::Independent | Added::Met => {}
        }
    }
    flat.projection.is_declared = !flat.levels.is_empty();
    flat.gauge(&mut Amended::reserving(host, 2), flat.levels.len()).await?;
    Ok(Ok(flat))
}

/// How much of a section a half-space leaves, with the flat of its boundary where that matters.
enum Extent {
    All,
    Nothing,
    /// The boundary touches the section from outside, or misses it.
    AtMostOnePoint(Flat),
    Part(Flat),
    /// `time_limit` was reached first.
    Unknown,
}

async fn extent(host: &mut Host, section: &Section<'_>, halfspace: &Halfspace) -> Result<Extent> {
    let (mut cut, radius) = (section.flat.duplicate(host).await?, section.whole.radius);
    let added = cut.add(host, &halfspace.normal, halfspace.offset, radius).await?;
    Ok(match (added, cut.levels.last().copied()) {
        (Added::Above, _) => Extent::Nothing,
        (Added::OutOfTime, _) => Extent::Unknown,
        (Added::Independent, Some(level)) if section.radius == 0.0 && level < -TANGENCY * radius => Extent::Nothing,
        (Added::Independent, Some(level)) if section.radius > 0.0 && !is_outermost(level, section.radius) => {
            let is_outside = level < 0.0 && is_outermost(cut.distance(), radius);
            if is_outside { Extent::AtMostOnePoint(cut) } else { Extent::Part(cut) }
        }
        _ => Extent::All,
    })
}

async fn solve_at_tangent(host: &mut Host, known: Known<'_>, flat: &Flat, ball: &Ball<'_>) -> Result<Answer> {
    let cut = match Section::new(host, flat, ball).await? {
        Ok(cut) => cut,
        Err(outcome) => return Ok(Answer::new(outcome, None)),
    };
    let mut placed = cut.solve(host, known.cut).await?;
    verdict::balance_at_tangent(&cut, &mut placed);
    Ok(verdict::deliver_on_cut(&cut, placed))
}

pub(crate) async fn solve(
    host: &mut Host,
    learned: &mut super::Learned,
    problem: &Problem,
    ball: &Ball<'_>,
) -> Result<Answer> {
    local::refuse_unaffordable(host)?;
    let flat = match flat_of(host, problem, ball).await? {
        Ok(flat) => flat,
        Err(answer) => return Ok(answer),
    };
    let section = match Section::new(host, &flat, ball).await? {
        Ok(section) => section,
        Err(outcome) => return Ok(Answer::new(outcome, None)),
    };
    let mut known = known(learned, &flat);
    if let Some(halfspace) = &problem.halfspace {
        match extent(host, &section, halfspace).await? {
            Extent::Part(cut) => return halfspace::solve(host, &mut known, &section, cut).await,
            Extent::AtMostOnePoint(cut) => return solve_at_tangent(host, known, &cut, ball).await,
            Extent::Nothing => return Ok(infeasible(OUT_OF_REACH)),
            Extent::Unknown => return Ok(out_of_time()),
            Extent::All => {}
        }
    }
    let mut answer = section.deliver(section.solve(host, known.ball).await?);
    answer.outcome.strong_duality = (problem.halfspace.is_some() && answer.outcome.certified).then_some(true);
    Ok(answer)
}

pub(crate) async fn solve_local(
    host: &mut Host,
    learned: &mut super::Learned,
    problem: &Problem,
    ball: &Ball<'_>,
) -> Result<Answer> {
    if problem.halfspace.is_some() {
        fail!(Unsupported, "the local minimiser is defined for a ball or sphere without a half-space: remove it");
    }
    local::refuse_unaffordable(host)?;
    let flat = match flat_of(host, problem, ball).await? {
        Ok(flat) => flat,
        Err(answer) => return Ok(answer),
    };
    let section = match Section::new(host, &flat, ball).await? {
        Ok(section) if section.radius > 0.0 && section.radius.is_finite() => section,
        Ok(_) => return Ok(Finding::none().answer),
        Err(outcome) => return Ok(Answer::new(outcome, None)),
    };
    // With no gradient, every local minimiser is an eigenvector of the lowest eigenvalue.
    if host.norm(section.ball().gradient).await? == 0.0 {
        return Ok(Finding::none().answer);
    }
    let Known { ball: known, workspace, .. } = known(learned, &flat);
    let finding = {
        let mut host = Amended::reserving(host, section.placing_cost());
        host.options.gap_tolerance = None;
        let mut search = Search::new(&mut host, &section, known, workspace, None).await?;
        search.seed(None).await?;
        let least = if ball.sphere { f64::NEG_INFINITY } else { 0.0 };
        search.settle(LocalChoice { least, offset: f64::INFINITY, tie: 0.0 }).await?
    };
    Ok(section.deliver(section.place(host, known, finding.answer).await?))
}
