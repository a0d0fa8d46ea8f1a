//! Writes a certificate in the program's own variables, for a plan.

use dashu_base::Abs;
use dashu_ratio::RBig;

use super::certificate::Certificate;
use super::graph::Region;
use super::steering::Steering;
use crate::engine::Context;
use crate::engine::code::{Pc, Slot};
use crate::engine::symbolic::{Form, Point, Value};
use crate::number::{bits, nearest};

/// Of the loop's own head.
const MAX_SHOWN: usize = 4;
/// A longer fraction is shown as a decimal.
const MAX_BITS: usize = 20;

pub fn describe(certificate: &Certificate, steering: &Steering, context: &Context) -> String {
    let writer = Writer { certificate, steering, context };
    let regions = certificate.graph().regions.iter().zip(&certificate.function().0);
    let mut shown: Vec<_> = regions.filter(|(own, _)| own.point == Point::Before(Pc(0))).collect();
    let more = shown.split_off(MAX_SHOWN.min(shown.len())).len();
    let parts = shown.into_iter().map(|(region, terms)| writer.region(region, terms));
    let rest = (more > 0).then(|| format!("and {more} more regions"));
    parts.chain(rest).collect::<Vec<_>>().join("; ")
}

struct Writer<'a, 'm> {
    certificate: &'a Certificate,
    steering: &'a Steering,
    context: &'a Context<'m>,
}

impl Writer<'_, '_> {
    fn name(&self, slot: Slot) -> String {
        let name = self.steering.nest.code.name_of(slot, self.context.instance.ir);
        name.unwrap_or_else(|| format!("<value {}>", slot.index()))
    }

    fn region(&self, region: &Region, terms: &[RBig]) -> String {
        let value =
            if region.is_stuck() { "no way out".into() } else { self.sum(&terms[0], &terms[1..]) };
        let live = &self.steering.live[&region.point];
        let tracked = &self.certificate.graph().tracked;
        let is_live = |form: &&Form| {
            let mut terms = tracked.iter().zip(form.coefficients());
            terms.all(|(slot, term)| term.is_zero() || live.contains(slot.index()))
        };
        let constraints = region.cell.constraints();
        let is_tightest = |form: &&Form| {
            !constraints
                .iter()
                .any(|other| other.coefficients() == form.coefficients() && other < form)
        };
        let mut conditions = Vec::new();
        for form in constraints.iter().filter(is_live).filter(is_tightest) {
            match (form.rises(), constraints.contains(&form.times(-1))) {
                (true, true) => conditions.push(self.constraint(form, "==")),
                (true, false) => conditions.push(self.constraint(form, ">=")),
                (false, false) => conditions.push(self.constraint(&form.times(-1), "<=")),
                (false, true) => {}
            }
        }
        for &slot in
            self.certificate.graph().listed.iter().filter(|slot| live.contains(slot.index()))
        {
            let Value::Word(word) = region.listed.get(slot) else { continue };
            let is_fraction = self.steering.nest.code.slots[slot.index()].fraction;
            let value =
                if is_fraction { self.context.pool.fraction(word).clone() } else { word.into() };
            conditions.push(format!("{} == {}", self.name(slot), number(&value)));
        }
        if conditions.is_empty() {
            value
        } else {
            format!("{value} where {}", conditions.join(" && "))
        }
    }

    fn constraint(&self, form: &Form, sign: &str) -> String {
        let terms: Vec<_> = form.coefficients().iter().cloned().map(RBig::from).collect();
        format!("{} {sign} {}", self.sum(&RBig::ZERO, &terms), -form.constant())
    }

    fn sum(&self, constant: &RBig, coefficients: &[RBig]) -> String {
        let names = self.certificate.graph().tracked.iter().map(|&slot| Some(self.name(slot)));
        let terms = coefficients.iter().zip(names).chain([(constant, None)]);
        let mut text = String::new();
        for (factor, name) in terms.filter(|(factor, _)| !factor.is_zero()) {
            text += match (text.is_empty(), *factor < RBig::ZERO) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            let size = factor.clone().abs();
            text += &match name {
                Some(name) if size.is_one() => name,
                Some(name) => format!("{} * {name}", number(&size)),
                None => number(&size),
            };
        }
        if text.is_empty() { "0".into() } else { text }
    }
}

fn number(value: &RBig) -> String {
    if value.is_int() || bits(value) <= MAX_BITS {
        value.to_string()
    } else {
        format!("{:.4}", nearest(value))
    }
}
