//! The expressions of one instruction, as a list of operations that each read earlier ones.

use pcfg_ir::BinaryOp;
use smallvec::SmallVec;

use super::{Op, Pool, Slot, Slots};
use crate::instance::Instance;

pcfg_ir::index_type! {
    /// The value of one operation of a formula.
    pub Term;
}

pub type Terms = SmallVec<[Term; 4]>;

/// How far back an equal operation is looked for.
const SHARING_WINDOW: usize = 24;

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub op: Op,
    pub args: Terms,
    /// Every operation runs on every row. Where its guard is false, it gives 0 and no fault.
    pub guard: Option<Term>,
    pub fraction: bool,
    pub may_fault: bool,
}

impl Node {
    pub fn inputs(&self) -> impl Iterator<Item = Term> {
        self.args.iter().copied().chain(self.guard)
    }

    pub fn slots(&self) -> Option<Slots> {
        match self.op {
            Op::Load(slot) => Some(slot.into()),
            Op::Element(slots) => Some(slots),
            _ => None,
        }
    }

    pub fn known(&self) -> Option<i64> {
        if let Op::Const(value) = self.op { Some(value) } else { None }
    }
}

/// Builds a formula, folding what is constant.
pub struct Builder<'a> {
    pub nodes: Vec<Node>,
    pub guard: Option<Term>,
    pub pool: &'a mut Pool,
    pub instance: Instance<'a>,
    /// The caller's functions are otherwise called only for runs that reach them.
    pub fold_calls: bool,
}

impl<'a> Builder<'a> {
    pub fn new(pool: &'a mut Pool, instance: Instance<'a>) -> Self {
        Self { nodes: Vec::new(), guard: None, pool, instance, fold_calls: false }
    }

    pub fn take(&mut self) -> Vec<Node> {
        self.guard = None;
        std::mem::take(&mut self.nodes)
    }

    pub fn known(&self, term: Term) -> Option<i64> {
        self.nodes[term.index()].known()
    }

    pub fn is_fraction(&self, term: Term) -> bool {
        self.nodes[term.index()].fraction
    }

    fn push(&mut self, node: Node) -> Term {
        let recent =
            self.nodes.iter().rev().take(SHARING_WINDOW).position(|earlier| *earlier == node);
        if recent.is_none() {
            self.nodes.push(node);
        }
        Term::new(self.nodes.len() - 1 - recent.unwrap_or(0))
    }

    pub fn word(&mut self, word: i64, fraction: bool) -> Term {
        self.push(Node {
            op: Op::Const(word),
            args: Terms::new(),
            guard: None,
            fraction,
            may_fault: false,
        })
    }

    pub fn int(&mut self, value: i64) -> Term {
        self.word(value, false)
    }

    pub fn fraction(&mut self, value: dashu_ratio::RBig) -> Term {
        let word = self.pool.intern(value);
        self.word(word, true)
    }

    pub fn load(&mut self, slot: Slot, fraction: bool) -> Term {
        self.push(Node {
            op: Op::Load(slot),
            args: Terms::new(),
            guard: None,
            fraction,
            may_fault: false,
        })
    }

    /// Integer or fraction arithmetic, as the first operand is.
    pub fn binary(&mut self, op: BinaryOp, a: Term, b: Term) -> Term {
        if self.is_fraction(a) && !matches!(op, BinaryOp::Eq | BinaryOp::Ne) {
            self.op(Op::Fraction(op), &[a, b], !op.is_comparison())
        } else {
            self.op(Op::Int(op), &[a, b], false)
        }
    }

    pub fn not(&mut self, condition: Term) -> Term {
        let zero = self.int(0);
        self.binary(BinaryOp::Eq, condition, zero)
    }

    pub fn select(&mut self, condition: Term, yes: Term, no: Term) -> Term {
        self.op(Op::Select, &[condition, yes, no], self.is_fraction(yes))
    }

    pub fn as_fraction(&mut self, term: Term) -> Term {
        if self.is_fraction(term) { term } else { self.op(Op::ToFraction, &[term], true) }
    }

    pub fn op(&mut self, op: Op, args: &[Term], fraction: bool) -> Term {
        self.checked(op, args, fraction, op.can_fault())
    }

    /// Adds an operation of another formula, whose terms have been mapped to this one's.
    pub fn copy(&mut self, node: &Node, mapped: &[Term]) -> Term {
        let args: Terms = node.args.iter().map(|arg| mapped[arg.index()]).collect();
        self.guard = node.guard.map(|guard| mapped[guard.index()]);
        let term = self.checked(node.op, &args, node.fraction, node.may_fault);
        self.guard = None;
        term
    }

    fn checked(&mut self, op: Op, args: &[Term], fraction: bool, may_fault: bool) -> Term {
        let known: SmallVec<[Option<i64>; 4]> = args.iter().map(|&arg| self.known(arg)).collect();
        let guard = self.guard.filter(|&guard| op.can_fault() && self.known(guard) != Some(1));
        match (op, &known[..]) {
            _ if guard.is_some_and(|guard| self.known(guard) == Some(0)) => {
                return self.word(0, fraction);
            }
            (Op::Element(slots), &[Some(offset)])
                if offset.cast_unsigned() < slots.len() as u64 =>
            {
                return self.load(slots.at(offset as usize), fraction);
            }
            (Op::Load(_) | Op::Element(_), _) => {}
            (Op::Call(_), _) if !self.fold_calls || guard.is_some() => {}
            (Op::Piece(_), _) if !self.instance.may_speculate() || guard.is_some() => {}
            (Op::Select, &[Some(condition), ..]) => {
                return args[if condition == 0 { 2 } else { 1 }];
            }
            (Op::Select, _) if args[1] == args[2] => return args[1],
            (Op::Int(BinaryOp::And), [Some(0), _] | [_, Some(1)])
            | (Op::Int(BinaryOp::Or), [Some(1), _] | [_, Some(0)]) => return args[0],
            (Op::Int(BinaryOp::And), [Some(1), _] | [_, Some(0)])
            | (Op::Int(BinaryOp::Or), [Some(0), _] | [_, Some(1)]) => return args[1],
            (Op::Int(BinaryOp::Add) | Op::Fraction(BinaryOp::Add), [_, Some(0)])
            | (Op::Int(BinaryOp::Mul), [_, Some(1)]) => return args[0],
            (Op::Int(BinaryOp::Add) | Op::Fraction(BinaryOp::Add), [Some(0), _]) => return args[1],
            _ => {
                let values: Option<SmallVec<[i64; 4]>> = known.iter().copied().collect();
                if let Some(Ok(word)) =
                    values.map(|values| op.apply(&values, self.pool, &self.instance))
                {
                    return self.word(word, fraction);
                }
            }
        }
        self.push(Node { op, args: args.into(), guard, fraction, may_fault })
    }
}
