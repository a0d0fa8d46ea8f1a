//! Bounds the chance that a run ever leaves a loop, from a store far out.
//!
//! Where a [`Certificate`] is negative, that chance is at most `e^(λV)`. The rest of the mass
//! diverges. No fault counts as divergence, but for a remote [`overflow`](super::overflow).

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::certificate::Certificate;
use super::describe::describe;
use super::overflow::overflows_late;
use super::search::search;
use super::steering::{Nest, Steering, Stops};
use super::{FEW_VALUES, MANY_VALUES};
use crate::engine::analysis::Env;
use crate::engine::code::{Code, Pc, Slot};
use crate::engine::symbolic::{Generator, Point, Store, Value, attempt};
use crate::engine::{Context, Finding, Stop};
use crate::number::{Interval, nearest};

/// For each of two searches.
const SEARCH_WORK: u64 = 15_000_000;

pub struct Escape {
    certificate: Certificate,
    steepness: f64,
    /// The position of the loop's head.
    start: Pc,
    steering: Steering,
}

impl Escape {
    /// For a loop that is entered within these ranges. `None` unless some runs are proved to escape.
    pub fn find(
        code: &Code,
        span: &Range<Pc>,
        entry: &Env<Interval>,
        context: &mut Context,
    ) -> Result<Option<Self>, Stop> {
        let steering = Steering::of(Nest::alone(code, span, entry, context)?, Stops::All, context)?;
        let is_middling = |slot| {
            (FEW_VALUES as f64..MANY_VALUES as f64)
                .contains(&steering.nest.env.get(Slot::new(slot)).width())
        };
        let lists_more = steering.live.values().flat_map(FixedBitSet::ones).any(is_middling);
        let mut found = None;
        for most_values in [FEW_VALUES].into_iter().chain(lists_more.then_some(MANY_VALUES)) {
            if found.is_none() {
                found = attempt(context, SEARCH_WORK, |context| {
                    search(&steering, most_values, context)
                })?
                .flatten();
            }
        }
        let Some(certificate) = found.filter(shows_escape) else { return Ok(None) };
        let steepness = certificate.corners().steepest_for_leaving(&mut context.meter)?;
        let (Some(steepness), true) = (steepness, overflows_late(code, span, entry, context)?)
        else {
            return Ok(None);
        };
        let text = describe(&certificate, &steering, context);
        context.report.find(Finding::Escape(text), code.site(span.start, context.instance.ir));
        Ok(Some(Self { certificate, steepness, start: span.start, steering }))
    }

    /// The chance of leaving from a store at a head is at most 2 to the minus this.
    pub fn bits(&self, head: Pc, word: impl Fn(Slot) -> i64) -> f64 {
        let graph = self.certificate.graph();
        let point = Point::Before(self.steering.positions[head.index() - self.start.index()]);
        let Some(live) = self.steering.live.get(&point) else { return 0.0 };
        let word = |&slot: &Slot| if live.contains(slot.index()) { word(slot) } else { 0 };
        let listed: Store =
            graph.listed.iter().map(|slot| (*slot, Value::Word(word(slot)))).collect();
        let at = Generator::of_point(graph.tracked.iter().map(word));
        let bands = graph.borders.iter().map(|borders| borders.band_at(at.coordinates())).collect();
        match graph.addresses.get(&(point, listed, bands)) {
            Some(id) if !graph.regions[id.index()].cell.contains(&at) => 0.0,
            Some(id) if graph.regions[id.index()].is_stuck() => f64::INFINITY,
            Some(&id) => {
                let value = nearest(&self.certificate.function().at(id, &at));
                (-value * self.steepness * std::f64::consts::LOG2_E * (1.0 - 1e-12))
                    .clamp(0.0, f64::MAX)
            }
            None => 0.0,
        }
    }
}

fn shows_escape(certificate: &Certificate) -> bool {
    !certificate.is_never_negative() || certificate.graph().regions.iter().any(|own| own.is_stuck())
}
