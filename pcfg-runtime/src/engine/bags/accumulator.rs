//! Slots and lanes that a loop only folds values into, so that the order of its updates is free.
//!
//! All updates use one associative and commutative operator, or all set one constant, and nothing
//! else in the loop reads the old value. An update that may fault must be a sum of terms of one sign.

use pcfg_ir::{BinaryOp, Integer};

use super::sketch::Sketch;
use super::sweep::Addend;
use crate::engine::analysis::{is_overwritten, ranges_of};
use crate::engine::code::{Effect, Instr, Op, Pc, Pool, Slot, Term};
use crate::number::Interval;

const MAX_DEPTH: usize = 16;
/// A term below this, times the lengths of two loops, still fits a word.
const SMALL_TERM: f64 = (1 << 20) as f64;

#[derive(Clone, Copy, PartialEq)]
enum Fold {
    By(Op),
    To(i64),
}

pub struct Accumulator {
    slot: Slot,
    fold: Option<Fold>,
    may_overflow: bool,
    /// The type that each partial sum must fit.
    fits: Vec<Option<Integer>>,
    terms: Interval,
    pub addends: Vec<Addend>,
}

/// One instruction, as an update of an accumulator.
struct Update<'a> {
    pc: Pc,
    instr: &'a Instr,
    ranges: Vec<Interval>,
    /// The operations that depend on the accumulator, and are not yet known to be its update.
    unexplained: Vec<bool>,
    depends: Vec<bool>,
}

impl Accumulator {
    /// The slot may be an element of another array, or a lane's summary. Otherwise gives where order begins to matter.
    pub fn new(
        slot: Slot,
        body: impl Iterator<Item = Pc>,
        sketch: &Sketch,
        pool: &Pool,
    ) -> Result<Self, Pc> {
        let mut own = Self {
            slot,
            fold: None,
            may_overflow: false,
            fits: Vec::new(),
            terms: Interval::point(0.0),
            addends: Vec::new(),
        };
        for pc in body {
            let instr = sketch.code.at(pc);
            let mut touched = instr.reads().chain(instr.writes());
            if touched.any(|slots| slots.indices().contains(&slot.index())) {
                own.note(pc, instr, sketch, pool).filter(|()| own.is_in_order()).ok_or(pc)?;
            }
        }
        Ok(own)
    }

    /// Whether equal updates can be done at once: they repeat nothing, or their terms are multiplied.
    pub fn scales(&self, sketch: &Sketch) -> bool {
        let total = sketch.ever.get(self.slot).hull(self.terms);
        match self.fold {
            Some(Fold::By(Op::Int(BinaryOp::Add))) => {
                self.terms.magnitude() <= SMALL_TERM || has_one_sign(total)
            }
            Some(Fold::By(Op::Int(op) | Op::Fraction(op))) => {
                !matches!(op, BinaryOp::Mul | BinaryOp::BitXor)
            }
            Some(Fold::By(_) | Fold::To(_)) | None => true,
        }
    }

    fn is_in_order(&self) -> bool {
        !self.may_overflow
            || self.fold == Some(Fold::By(Op::Int(BinaryOp::Add)))
                && has_one_sign(self.terms)
                && self.fits.iter().all(|&fit| fit == self.fits[0])
    }

    fn note(&mut self, pc: Pc, instr: &Instr, sketch: &Sketch, pool: &Pool) -> Option<()> {
        let mut depends: Vec<bool> = Vec::with_capacity(instr.formula.len());
        for node in &instr.formula {
            let reads = node.slots().is_some_and(|own| own.indices().contains(&self.slot.index()));
            depends.push(reads || node.inputs().any(|input| depends[input.index()]));
        }
        let mut others = instr.operands.to_vec();
        others.extend(instr.sets.iter().filter(|set| set.0 != self.slot).map(|&(_, term)| term));
        let value = match (instr.sets.iter().find(|set| set.0 == self.slot), &instr.effect) {
            (Some(&(_, value)), Effect::None) => value,
            (None, Effect::Store(slots))
                if slots.indices().contains(&self.slot.index()) && instr.operands.len() == 2 =>
            {
                others.remove(1)
            }
            _ => return None,
        };
        let ranges = ranges_of(&instr.formula, &sketch.ever, pool);
        let mut update = Update { pc, instr, ranges, unexplained: depends.clone(), depends };
        self.follow(&mut update, value, None, MAX_DEPTH)?;
        let leaks = others.iter().any(|term| update.depends[term.index()]);
        (!leaks && !update.unexplained.contains(&true)).then_some(())
    }

    /// `fit` is the type that the term is checked against.
    fn follow(
        &mut self,
        update: &mut Update,
        term: Term,
        fit: Option<Integer>,
        depth: usize,
    ) -> Option<()> {
        use BinaryOp::{Add, And, BitAnd, BitOr, BitXor, Max, Min, Mul, Or, Sub};
        let (instr, depth) = (update.instr, depth.checked_sub(1)?);
        let node = &instr.formula[term.index()];
        let depends: Vec<_> = node.args.iter().map(|arg| update.depends[arg.index()]).collect();
        if node.guard.is_some_and(|guard| update.depends[guard.index()]) {
            return None;
        }
        update.unexplained[term.index()] = false;
        match (node.op, &depends[..]) {
            (Op::Load(slot), _) if slot == self.slot => Some(()),
            (Op::Element(_), [false]) if is_overwritten(instr, term) => Some(()),
            (Op::Const(word), _) => self.agree(Fold::To(word)),
            (Op::Select, [false, ..]) => {
                self.follow(update, node.args[1], None, depth)?;
                self.follow(update, node.args[2], None, depth)
            }
            (Op::Fit(integer), [true]) => {
                let inner = instr.formula[node.args[0].index()].op;
                if node.may_fault && !matches!(inner, Op::Int(Add | Sub)) {
                    return None;
                }
                self.may_overflow |= node.may_fault;
                self.follow(update, node.args[0], Some(integer), depth)
            }
            (Op::Int(op) | Op::Fraction(op), &[left, right]) if left != right => {
                let side = usize::from(left);
                let folded = match op {
                    Sub if left => Add,
                    Add | Mul | Min | Max | And | Or | BitAnd | BitOr | BitXor => op,
                    _ => return None,
                };
                let is_fraction = matches!(node.op, Op::Fraction(_));
                self.agree(Fold::By(if is_fraction {
                    Op::Fraction(folded)
                } else {
                    Op::Int(folded)
                }))?;
                self.may_overflow |= node.may_fault && !is_fraction;
                if folded == Add {
                    let range = update.ranges[node.args[side].index()];
                    self.terms = self.terms.hull(if op == Sub { range.negated() } else { range });
                    self.fits.push(fit);
                    self.addends.push(Addend { pc: update.pc, sum: term, side });
                }
                self.follow(update, node.args[1 - side], None, depth)
            }
            _ => None,
        }
    }

    fn agree(&mut self, fold: Fold) -> Option<()> {
        (*self.fold.get_or_insert(fold) == fold).then_some(())
    }
}

fn has_one_sign(range: Interval) -> bool {
    range.lo() >= 0.0 || range.hi() <= 0.0
}
