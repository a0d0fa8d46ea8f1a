//! Sorts a range into classes of values on which every use gives the same result.
//!
//! Comparisons cut the range into spans. Within a span of one sign, remainders repeat with the least
//! common multiple of their moduli. Within one that is not negative, quotients change only at
//! multiples of the greatest common divisor of their divisors.

use std::collections::BTreeSet;

use dashu_base::Gcd;
use dashu_ratio::RBig;
use pcfg_ir::BinaryOp;

use super::Span;
use super::uses::{Operand, Use, Uses};
use crate::engine::code::{Builder, Code, Effect, Instr, Law, Pc, Slot, Term};
use crate::limits::{Exhausted, Meter};

/// Each cut lengthens the formulas that draw a class.
const MAX_CUTS: usize = 256;

/// Equally likely classes, which `first`, `first + stride` and so on stand for.
pub struct Classes {
    first: i64,
    count: i64,
    stride: i64,
    /// How many values they hold in all.
    values: i128,
}

/// What the uses of a value can tell of it.
#[derive(Default)]
struct Distinctions {
    /// Whether it is below each of these.
    cuts: BTreeSet<i128>,
    modulus: Option<u64>,
    divisor: Option<u64>,
}

/// `None` if some use is of another kind, or the classes are not far fewer than the values.
pub fn of(
    span: Span,
    slot: Slot,
    code: &Code,
    uses: &Uses,
    meter: &mut Meter,
) -> Result<Option<Vec<Classes>>, Exhausted> {
    let mut distinctions = Distinctions::default();
    let (mut pending, mut seen) = (vec![slot], BTreeSet::from([slot]));
    while let Some(slot) = pending.pop() {
        meter.spend(64 * uses.of_slot(slot).len())?;
        for &each in uses.of_slot(slot) {
            let understood = match each {
                Use::Copied(_, copy) => {
                    if seen.insert(copy) {
                        pending.push(copy);
                    }
                    Some(())
                }
                Use::Operand(operand) => distinctions.add(operand, code),
                Use::Other => None,
            };
            if understood.is_none() {
                return Ok(None);
            }
        }
    }
    let count = |all: &[Classes]| all.iter().map(|each| i128::from(each.count)).sum::<i128>();
    Ok(distinctions.classes(span).filter(|all| 2 * count(all) <= span.len()))
}

impl Distinctions {
    fn add(&mut self, Operand { pc, term, op, side }: Operand, code: &Code) -> Option<()> {
        let formula = &code.at(pc).formula;
        let constant = formula[formula[term.index()].args[1 - side].index()].known()?;
        let (at, natural) = (i128::from(constant), u64::try_from(constant).ok());
        match (op, side) {
            (BinaryOp::Lt | BinaryOp::Ge, 0) | (BinaryOp::Gt | BinaryOp::Le, 1) => {
                self.cuts.extend([at])
            }
            (BinaryOp::Lt | BinaryOp::Ge | BinaryOp::Gt | BinaryOp::Le, _) => {
                self.cuts.extend([at + 1])
            }
            (BinaryOp::Eq | BinaryOp::Ne, _) => self.cuts.extend([at, at + 1]),
            (BinaryOp::Rem | BinaryOp::RemEuclid, 0) => self.repeat(natural.filter(|_| at > 0)?)?,
            (BinaryOp::BitAnd, _) => self.repeat((natural? + 1).next_power_of_two())?,
            (BinaryOp::Div, 0) => self.divide(natural.filter(|_| at > 0)?),
            (BinaryOp::Shr, 0) => self.divide(1 << natural.filter(|_| at < 63)?),
            _ => return None,
        }
        Some(())
    }

    fn repeat(&mut self, period: u64) -> Option<()> {
        let old = self.modulus.unwrap_or(1);
        self.modulus = Some(old.checked_mul(period / old.gcd(period))?);
        self.cuts.insert(0);
        Some(())
    }

    fn divide(&mut self, divisor: u64) {
        self.divisor = Some(self.divisor.map_or(divisor, |old| old.gcd(divisor)));
    }

    fn classes(&self, whole: Span) -> Option<Vec<Classes>> {
        let mut ends: Vec<_> = self.cuts.range(whole.first + 1..whole.end).copied().collect();
        if ends.len() > MAX_CUTS {
            return None;
        }
        ends.push(whole.end);
        let (mut all, mut first) = (Vec::new(), whole.first);
        for end in ends {
            let span = Span { first, end };
            let parts = match (self.modulus, self.divisor) {
                (modulus, None) => by_remainder(span, modulus.unwrap_or(1).into()),
                (None, Some(divisor)) if first >= 0 => by_quotient(span, divisor.into()),
                (_, Some(_)) => return None,
            };
            for [first, count, stride, each] in parts {
                if count > 0 && each > 0 {
                    let [first, classes, stride] = [first, count, stride].map(i64::try_from);
                    let values = count * each;
                    all.push(Classes {
                        first: first.ok()?,
                        count: classes.ok()?,
                        stride: stride.ok()?,
                        values,
                    });
                }
            }
            first = end;
        }
        Some(all)
    }
}

/// The first value, the number of classes, the stride, and the size of each class.
type Part = [i128; 4];

fn by_remainder(span: Span, modulus: i128) -> Vec<Part> {
    let (periods, rest) = (span.len() / modulus, span.len() % modulus);
    vec![[span.first, rest, 1, periods + 1], [span.first + rest, modulus - rest, 1, periods]]
}

fn by_quotient(span: Span, divisor: i128) -> Vec<Part> {
    let aligned = (span.first + (-span.first).rem_euclid(divisor)).min(span.end);
    let blocks = (span.end - aligned) / divisor;
    let last = aligned + blocks * divisor;
    vec![
        [span.first, 1, 1, aligned - span.first],
        [aligned, blocks, divisor, divisor],
        [last, 1, 1, span.end - last],
    ]
}

/// Makes the draw at `pc` an assignment, and gives the two draws that must come before it.
pub fn draw(
    all: &[Classes],
    pc: Pc,
    slot: Slot,
    code: &mut Code,
    build: &mut Builder,
) -> Vec<Instr> {
    let (part, class) = (code.add_slot(false), code.add_slot(false));
    let of_part = |build: &mut Builder, field: fn(&Classes) -> i64| -> Term {
        let values: Vec<_> = all.iter().map(|each| build.int(field(each))).collect();
        crate::engine::simplify::pick(part, &values, build)
    };
    let drawing = |slot, law, operands, build: &mut Builder| Instr {
        formula: build.take(),
        effect: Effect::Draw { slot, law, may_fault: true },
        operands,
        ..Instr::default()
    };
    let weights = all.iter().map(|each| build.fraction(RBig::from(each.values))).collect();
    let draw_part = drawing(part, Law::Weights { fractions: true }, weights, build);
    let bounds = [build.int(0), of_part(build, |each| each.count)].into_iter().collect();
    let draw_class = drawing(class, Law::Range { inclusive: false }, bounds, build);

    let (first, stride) = (of_part(build, |each| each.first), of_part(build, |each| each.stride));
    let class = build.load(class, false);
    let offset = build.binary(BinaryOp::Mul, class, stride);
    let sets = [(slot, build.binary(BinaryOp::Add, first, offset))].into_iter().collect();
    let Instr { next, node, heads, .. } = *code.at(pc);
    code.instrs[pc.index()] =
        Instr { formula: build.take(), sets, next, node, heads, ..Instr::default() };
    vec![draw_part, draw_class]
}
