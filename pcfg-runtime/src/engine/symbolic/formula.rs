//! The value of each operation of a formula, where that is the same form for a whole cell.

use dashu_int::IBig;
use pcfg_ir::{BinaryOp, Integer};

use super::{Cell, Form, GIVE_UP, Store, Value};
use crate::engine::analysis::{Env, integers, operation};
use crate::engine::code::{Node, Op, Term};
use crate::engine::{Context, Stop};
use crate::error::{ErrorKind, Fault};

use crate::number::Interval;

/// A form with at most this many values can be taken one value at a time.
const MAX_PINNED: u8 = 64;
/// Likewise for a vague integer.
const MAX_GUESSED: f64 = 8.0;
/// Types of this many bits are taken to hold whatever grows in them.
const WIDE_BITS: u32 = 32;

/// Why an instruction does not do one thing for the whole cell.
pub enum Doubt {
    /// The program tests whether this form is at least 0.
    Test(Form),
    /// Only a word will do, so the cell must be split here.
    Split(Form),
    /// There are this many possibilities, and nothing tells which holds.
    Guess(usize),
    /// Every store faults.
    Fault,
    /// The engine itself could not go on.
    Hopeless(Stop),
}

impl From<Fault> for Doubt {
    fn from(fault: Fault) -> Self {
        let is_limit = matches!(fault.describe().0, ErrorKind::Limit | ErrorKind::NotExact);
        if is_limit || matches!(fault, Fault::Misfit(_)) {
            Self::Hopeless(GIVE_UP)
        } else {
            Self::Fault
        }
    }
}

/// Whether an operation can fault only on a value that has grown vast, given those before it.
pub fn only_overflows(node: &Node, ranges: &[Interval]) -> bool {
    match node.op {
        Op::Int(op) | Op::Fraction(op) => {
            matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul)
        }
        Op::Fit(integer) => {
            integer.bits >= WIDE_BITS
                && (integer.signed || ranges[node.args[0].index()].lo() >= 0.0)
        }
        _ => false,
    }
}

/// The word that a value is throughout a cell. `None` if it has too many to split the cell by.
fn pin(value: &Value, cell: &Cell) -> Result<Option<i64>, Doubt> {
    let form = match value {
        Value::Word(word) => return Ok(Some(*word)),
        Value::Affine(form) => form,
        Value::Vague => return Ok(None),
    };
    match (cell.least(form), cell.greatest(form)) {
        // A cell without integer points has its bounds the wrong way round, and any word will do.
        (Some(least), Some(greatest)) if greatest <= least => Ok(least.try_into().ok()),
        (Some(least), Some(greatest)) if &greatest - &least < IBig::from(MAX_PINNED) => {
            Err(Doubt::Split(form.shifted(-least - 1)))
        }
        _ => Ok(None),
    }
}

/// One try at an instruction.
pub struct Evaluation<'a, 'm> {
    pub formula: &'a [Node],
    pub store: &'a Store,
    pub cell: &'a Cell,
    /// The ranges of vague slots.
    pub env: &'a Env<Interval>,
    /// What is left of the answers to this instruction's earlier [`Doubt::Guess`]es.
    pub guesses: &'a [usize],
    pub context: &'a mut Context<'m>,
    pub values: Vec<Value>,
    /// Of the first values. The others are worked out when they are needed.
    pub ranges: Vec<Interval>,
    pub is_exact: bool,
    /// Some stores may fault, or be rejected.
    pub may_stop: bool,
}

impl Evaluation<'_, '_> {
    pub fn run(&mut self) -> Result<(), Doubt> {
        for node in self.formula {
            let is_on = node.guard.map_or(Ok(true), |guard| self.truth(guard))?;
            let value = if is_on { self.known(node)? } else { Some(Value::Word(0)) };
            let value = match value {
                Some(Value::Vague) | None => self.vague(node)?,
                Some(value) => value,
            };
            self.values.push(value);
        }
        Ok(())
    }

    pub fn guess(&mut self, count: usize) -> Result<usize, Doubt> {
        let (&first, rest) = self.guesses.split_first().ok_or(Doubt::Guess(count))?;
        (self.guesses, self.is_exact) = (rest, false);
        Ok(first)
    }

    /// Some integer in a range.
    pub fn any_in(&mut self, range: Interval) -> Result<Value, Doubt> {
        self.is_exact = false;
        if range.is_finite() && (0.0..MAX_GUESSED).contains(&range.width()) {
            Ok(Value::Word(range.lo() as i64 + self.guess(range.width() as usize + 1)? as i64))
        } else {
            Ok(Value::Vague)
        }
    }

    pub fn truth(&mut self, term: Term) -> Result<bool, Doubt> {
        Ok(match self.word(term)? {
            Some(word) => word != 0,
            None => self.guess(2)? == 1,
        })
    }

    pub fn word(&self, term: Term) -> Result<Option<i64>, Doubt> {
        pin(&self.values[term.index()], self.cell)
    }

    pub fn words(&self, terms: &[Term]) -> Result<Option<Vec<i64>>, Doubt> {
        terms.iter().map(|&term| self.word(term)).collect()
    }

    pub fn range(&mut self, term: Term) -> Interval {
        self.find_ranges();
        self.ranges[term.index()]
    }

    fn find_ranges(&mut self) {
        for (value, node) in self.values.iter().zip(self.formula).skip(self.ranges.len()) {
            let range = match value {
                Value::Word(word) if node.fraction => {
                    Interval::of_fraction(self.context.pool.fraction(*word))
                }
                Value::Word(word) => Interval::of_integer(*word),
                Value::Affine(form) => {
                    let end = |end: Option<IBig>| {
                        end.map_or(Interval::ALL, |end| Interval::of_fraction(&end.into()))
                    };
                    Interval::new(
                        end(self.cell.least(form)).lo(),
                        end(self.cell.greatest(form)).hi(),
                    )
                }
                Value::Vague => Interval::ALL,
            };
            let range = if range.is_empty() { Interval::ALL } else { range };
            self.ranges.push(if node.fraction { range } else { integers(range) });
        }
    }

    /// All that the next operation's range says of it.
    fn vague(&mut self, node: &Node) -> Result<Value, Doubt> {
        self.find_ranges();
        let (range, is_safe) = operation(self.formula, &self.ranges, self.env, &self.context.pool);
        self.is_exact = false;
        self.may_stop |= node.may_fault && !is_safe && !only_overflows(node, &self.ranges);
        let value = if node.fraction { Value::Vague } else { self.any_in(range)? };
        if value == Value::Vague {
            self.ranges.push(range);
        }
        Ok(value)
    }

    fn known(&mut self, node: &Node) -> Result<Option<Value>, Doubt> {
        let arg = |position: usize| &self.values[node.args[position].index()];
        let has_form =
            node.args.iter().any(|arg| matches!(self.values[arg.index()], Value::Affine(_)));
        let affine = match node.op {
            Op::Load(slot) => Some(self.store.get(slot)),
            Op::Element(slots) => {
                let offset = self.word(node.args[0])?;
                // An offset outside the array is under a guard that is false.
                let is_within = |offset: i64| offset.cast_unsigned() < slots.len() as u64;
                return Ok(offset.map(|offset| match is_within(offset) {
                    true => self.store.get(slots.at(offset as usize)),
                    false => Value::Word(0),
                }));
            }
            Op::Select => {
                let chosen = if self.truth(node.args[0])? { 1 } else { 2 };
                Some(self.values[node.args[chosen].index()].clone())
            }
            // The user's functions see only the values that runs have.
            Op::Call(_) => return Ok(None),
            Op::Piece(_) if !self.context.instance.may_speculate() => return Ok(None),
            Op::Int(op) if has_form => self.on_forms(op, arg(0), arg(1))?,
            Op::Fit(integer) if has_form => self.fit(node, integer, arg(0))?,
            _ => None,
        };
        if affine.is_some() {
            return Ok(affine);
        }
        let Some(words) = self.words(&node.args)? else { return Ok(None) };
        let Context { pool, instance, .. } = &mut *self.context;
        Ok(Some(Value::Word(node.op.apply(&words, pool, instance)?)))
    }

    fn is_natural(&self, form: &Form) -> Result<bool, Doubt> {
        self.cell.decides(form).ok_or_else(|| Doubt::Test(form.tightened()))
    }

    fn fit(&self, node: &Node, integer: Integer, value: &Value) -> Result<Option<Value>, Doubt> {
        let Value::Affine(form) = value else { return Ok(None) };
        let is_narrow = integer.bits < WIDE_BITS;
        if !node.may_fault {
            return Ok(Some(value.clone()));
        }
        let [above_least, below_greatest] = [
            form.shifted(-IBig::from(integer.least())),
            form.times(-1).shifted(integer.greatest()),
        ];
        let holds = (integer.signed && !is_narrow || self.is_natural(&above_least)?)
            && (!is_narrow || self.is_natural(&below_greatest)?);
        if holds { Ok(Some(value.clone())) } else { Err(Doubt::Fault) }
    }

    /// `None` if the operation is not affine.
    fn on_forms(&self, op: BinaryOp, left: &Value, right: &Value) -> Result<Option<Value>, Doubt> {
        let unknowns = self.cell.unknowns();
        let (Some(a), Some(b)) = (left.form(unknowns), right.form(unknowns)) else {
            return Ok(None);
        };
        let at_least = |a: &Form, b: &Form| self.is_natural(&a.minus(b));
        let equal = || Ok::<_, Doubt>(at_least(&a, &b)? && at_least(&b, &a)?);
        let truth = |holds: bool| Value::Word(holds.into());
        Ok(Some(match (op, left, right) {
            (BinaryOp::Add, ..) => Value::of(a.plus(&b)),
            (BinaryOp::Sub, ..) => Value::of(a.minus(&b)),
            (BinaryOp::Mul, &Value::Word(factor), _) => Value::of(b.times(factor)),
            (BinaryOp::Mul, _, &Value::Word(factor)) => Value::of(a.times(factor)),
            (BinaryOp::Rem | BinaryOp::RemEuclid, _, &Value::Word(modulus @ 1..)) => {
                let Some(rest) = a.remainder(modulus) else { return Ok(None) };
                let is_negative = op == BinaryOp::Rem && rest != 0 && !self.is_natural(&a)?;
                Value::Word(if is_negative { rest - modulus } else { rest })
            }
            (BinaryOp::Min, ..) => if at_least(&a, &b)? { right } else { left }.clone(),
            (BinaryOp::Max, ..) => if at_least(&a, &b)? { left } else { right }.clone(),
            (BinaryOp::Ge, ..) => truth(at_least(&a, &b)?),
            (BinaryOp::Le, ..) => truth(at_least(&b, &a)?),
            (BinaryOp::Lt, ..) => truth(!at_least(&a, &b)?),
            (BinaryOp::Gt, ..) => truth(!at_least(&b, &a)?),
            (BinaryOp::Eq, ..) => truth(equal()?),
            (BinaryOp::Ne, ..) => truth(!equal()?),
            _ => return Ok(None),
        }))
    }
}

impl Value {
    /// A word, if the form is a constant that fits in one.
    pub fn of(form: Form) -> Self {
        match i64::try_from(form.constant()) {
            Ok(word) if form.is_constant() => Self::Word(word),
            _ => Self::Affine(form),
        }
    }

    pub fn form(&self, unknowns: usize) -> Option<Form> {
        match self {
            Self::Word(word) => Some(Form::of_constant(*word, unknowns)),
            Self::Affine(form) => Some(form.clone()),
            Self::Vague => None,
        }
    }
}
