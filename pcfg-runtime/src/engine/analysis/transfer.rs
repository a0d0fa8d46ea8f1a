//! What each operation and condition says about ranges.

use pcfg_ir::BinaryOp;

use super::Env;
use crate::engine::code::{
    Effect, Instr, Law, Node, Op, Pool, Term, Values, arithmetic, choices_among,
};
use crate::number::Interval;

/// Integers up to this size are exact in an `f64`. Larger ones count as unbounded.
const EXACT: f64 = (1_u64 << 52) as f64;
/// Lists that are looked through for one range.
const MAX_LISTS: f64 = 100_000.0;
/// The most words whose ranges each word of their sorted record looks through.
const MAX_SORTED: usize = 128;
/// Operations that a condition is followed through.
const MAX_REFINEMENTS: usize = 64;

const NATURAL: Interval = Interval::new(0.0, f64::INFINITY);

/// A range, and whether no value in it faults.
pub type Judged = (Interval, bool);

pub fn integers(range: Interval) -> Interval {
    let lo = if range.lo() < -EXACT { f64::NEG_INFINITY } else { range.lo().min(EXACT).ceil() };
    let hi = if range.hi() > EXACT { f64::INFINITY } else { range.hi().max(-EXACT).floor() };
    Interval::new(lo, hi)
}

fn truncated(range: Interval) -> Interval {
    integers(Interval::new(range.lo().trunc(), range.hi().trunc()))
}

/// The next operation of a formula, given the values of those before it.
pub fn operation(
    formula: &[Node],
    values: &[Interval],
    env: &Env<Interval>,
    pool: &Pool,
) -> Judged {
    let node = &formula[values.len()];
    let is_negation = |of: Term, term: Term| {
        let Node { op, args, .. } = &formula[term.index()];
        matches!(op, Op::Int(BinaryOp::Sub) | Op::Fraction(BinaryOp::Sub))
            && formula[args[0].index()].known() == Some(0)
            && args[1] == of
    };
    let arg = |position: usize| values[node.args[position].index()];
    let (range, safe) = match node.op {
        Op::Const(word) if node.fraction => (Interval::of_fraction(pool.fraction(word)), true),
        Op::Const(value) => (integers(Interval::point(value as f64)), true),
        Op::Load(slot) => (env.get(slot), true),
        Op::Element(slots) => {
            let reach = arg(0).meet(Interval::new(0.0, f64::from(slots.count) - 1.0));
            let all =
                (reach.lo() as usize..=reach.hi() as usize).map(|offset| env.get(slots.at(offset)));
            (all.reduce(Interval::hull).unwrap_or(Interval::ALL), true)
        }
        Op::Int(op) | Op::Fraction(op) if op.is_comparison() => range_of(op, arg(0), arg(1)),
        Op::Int(BinaryOp::Max) | Op::Fraction(BinaryOp::Max)
            if is_negation(node.args[0], node.args[1]) =>
        {
            (range_of(BinaryOp::Max, arg(0), arg(1)).0.at_least(0.0), true)
        }
        Op::Int(op) => {
            let (range, safe) = range_of(op, arg(0), arg(1));
            let range = if op == BinaryOp::Div { truncated(range) } else { integers(range) };
            // `i64::MIN % -1` overflows although its value is small.
            (range, safe && range.is_finite() && (arg(0).is_finite() || arg(1).lo() > 0.0))
        }
        Op::Fraction(BinaryOp::Rem | BinaryOp::RemEuclid) => {
            (Interval::new(-arg(1).magnitude(), arg(1).magnitude()), !arg(1).contains(0.0))
        }
        Op::Fraction(BinaryOp::Pow) => (
            if arg(0).within(Interval::UNIT) && arg(1).lo() >= 0.0 {
                Interval::UNIT
            } else if arg(0).lo() >= 0.0 {
                NATURAL
            } else {
                Interval::ALL
            },
            false,
        ),
        Op::Fraction(op) => range_of(op, arg(0), arg(1)),
        Op::Fit(integer) => {
            // The far ends of the type are left out, so that a value which grows is still seen to.
            let own = Interval::new(integer.least() as f64, integer.greatest() as f64);
            let range = if integer.signed { arg(0) } else { arg(0).meet(NATURAL) };
            (range, arg(0).within(own))
        }
        Op::CountOnes => (Interval::new(0.0, 64.0), true),
        Op::ToFraction => (arg(0), true),
        Op::Truncate => (truncated(arg(0)), truncated(arg(0)).is_finite()),
        Op::Select if arg(0).lo() > 0.0 => (arg(1), true),
        Op::Select if arg(0).hi() < 1.0 => (arg(2), true),
        Op::Select => (arg(1).hull(arg(2)), true),
        Op::Require(_) => (Interval::point(0.0), arg(0).lo() > 0.0),
        Op::Within => (
            arg(0).meet(Interval::new(0.0, arg(1).hi() - 1.0)),
            arg(0).lo() >= 0.0 && arg(0).hi() < arg(1).lo(),
        ),
        Op::Item => lists(arg(0), pool, |list| {
            (
                pool.list(list).range,
                pool.list(list).unusable.is_empty()
                    && arg(1).lo() >= 0.0
                    && arg(1).hi() < pool.list(list).len() as f64,
            )
        }),
        Op::Length => (
            lists(arg(0), pool, |list| (Interval::point(pool.list(list).len() as f64), true))
                .0
                .meet(NATURAL),
            true,
        ),
        Op::Call(_) | Op::Piece(_) => (Interval::ALL, false),
        Op::Bag(op) => (op.range(pool), true),
        Op::Output(_, Values::Truth) => (Interval::UNIT, true),
        Op::Output(_, Values::Natural) => (NATURAL, true),
        Op::Output(_, Values::Any) | Op::Sort(_) => (Interval::ALL, true),
        Op::Output(_, Values::Sorted) => (sorted(&formula[node.args[0].index()], values), true),
    };
    // An operation that always faults has no value. Under a false guard its 0 is never used.
    let range = if range.is_empty() { Interval::point(0.0) } else { range };
    // Whatever made an integer's range, its finite ends must be small enough to add exactly.
    (if node.fraction { range } else { integers(range) }, safe)
}

/// The range of each operation of a formula.
pub fn ranges_of(formula: &[Node], env: &Env<Interval>, pool: &Pool) -> Vec<Interval> {
    let mut values = Vec::with_capacity(formula.len());
    while values.len() < formula.len() {
        values.push(operation(formula, &values, env, pool).0);
    }
    values
}

/// Of every word of a sorted record.
fn sorted(record: &Node, values: &[Interval]) -> Interval {
    if !matches!(record.op, Op::Sort(_)) || record.args.len() > MAX_SORTED {
        return Interval::ALL;
    }
    let words = record.args.iter().map(|arg| values[arg.index()]);
    words.reduce(Interval::hull).unwrap_or(Interval::ALL)
}

/// How many lists an instruction's ranges came from.
pub fn lists_read(instr: &Instr, values: &[Interval], pool: &Pool) -> usize {
    let reads_list = |node: &&Node| matches!(node.op, Op::Item | Op::Length);
    let mut lists: Vec<_> =
        instr.formula.iter().filter(reads_list).map(|node| node.args[0]).collect();
    if let Effect::Draw { law: Law::Listed { .. }, .. } = instr.effect {
        lists.push(instr.operands[0]);
    }
    let most = MAX_LISTS.min(pool.list_count() as f64);
    lists.iter().map(|list| values[list.index()].width().min(most) as usize).sum()
}

fn lists(words: Interval, pool: &Pool, judge: impl Fn(i64) -> Judged) -> Judged {
    let words = words.meet(Interval::new(0.0, pool.list_count() as f64));
    let all =
        (words.width() < MAX_LISTS).then(|| (words.lo() as i64..=words.hi() as i64).map(judge));
    all.and_then(|all| all.reduce(|a, b| (a.0.hull(b.0), a.1 && b.1)))
        .unwrap_or((Interval::ALL, false))
}

fn range_of(op: BinaryOp, a: Interval, b: Interval) -> Judged {
    (arithmetic(op).range)(a, b)
}

/// The range of a draw, given those of its arguments.
pub fn drawn(law: Law, args: &[Interval], pool: &Pool) -> Judged {
    match law {
        Law::Flip => (Interval::UNIT, args[0].within(Interval::UNIT)),
        Law::Range { inclusive } => {
            let last = args[1].minus(Interval::point(f64::from(!inclusive)));
            (Interval::new(args[0].lo(), last.hi().max(args[0].lo())), args[0].hi() <= last.lo())
        }
        Law::Weights { .. } => (
            Interval::new(0.0, args.len().saturating_sub(1) as f64),
            args.iter().all(|weight| weight.lo() >= 0.0)
                && args.iter().any(|weight| weight.lo() > 0.0),
        ),
        Law::Listed { .. } => {
            let judge = |word| {
                let list = pool.list(word);
                (
                    Interval::new(0.0, list.len().saturating_sub(1) as f64),
                    list.unusable.is_empty() && list.range.lo() >= 0.0 && !list.is_all_zero(),
                )
            };
            lists(args[0], pool, judge)
        }
        Law::Binomial => (
            Interval::new(0.0, args[0].hi().max(0.0)),
            args[0].lo() >= 0.0 && args[1].within(Interval::UNIT),
        ),
        Law::Geometric | Law::Piece(_) => (NATURAL, false),
        Law::Position(positions) => (choices_among(positions), true),
        Law::Poisson => (NATURAL, args[0].lo() >= 0.0),
        Law::Pool(law) => law.range(args),
    }
}

/// Narrows the slots to where a condition has this truth. Gives false if it never has.
pub fn assume(
    formula: &[Node],
    values: &[Interval],
    condition: Term,
    holds: bool,
    env: &mut Env<Interval>,
) -> bool {
    let mut pending = vec![(condition, Interval::point(f64::from(holds)))];
    for _ in 0..MAX_REFINEMENTS {
        let Some((term, wanted)) = pending.pop() else { break };
        let (node, range) = (&formula[term.index()], values[term.index()].meet(wanted));
        if range.is_empty() {
            return false;
        }
        if let Op::Load(slot) = node.op {
            env.set(slot, env.get(slot).meet(range));
            if env.get(slot).is_empty() {
                return false;
            }
        }
        let (Op::Int(op), &[a, b]) = (node.op, &node.args[..]) else { continue };
        let (left, right) = (values[a.index()], values[b.index()]);
        let (yes, no) = (range == Interval::point(1.0), range == Interval::point(0.0));
        let ordered =
            |(small, lower): (Term, Interval), (large, upper): (Term, Interval), gap: f64| {
                [
                    (small, Interval::new(f64::NEG_INFINITY, upper.hi() - gap)),
                    (large, Interval::new(lower.lo() + gap, f64::INFINITY)),
                ]
            };
        let without = |range: Interval, value: Interval| {
            let step = |end: f64| f64::from(value == Interval::point(end));
            Interval::new(range.lo() + step(range.lo()), range.hi() - step(range.hi()))
        };
        pending.extend(match (op, yes, no) {
            _ if formula[a.index()].fraction => continue,
            (BinaryOp::And, true, _) | (BinaryOp::Or, _, true) => [(a, range), (b, range)],
            (BinaryOp::Add, ..) => [(a, range.minus(right)), (b, range.minus(left))],
            (BinaryOp::Sub, ..) => [(a, range.plus(right)), (b, left.minus(range))],
            (BinaryOp::Eq, true, _) | (BinaryOp::Ne, _, true) => [(a, right), (b, left)],
            (BinaryOp::Ne, true, _) | (BinaryOp::Eq, _, true) => {
                [(a, without(left, right)), (b, without(right, left))]
            }
            (BinaryOp::Lt, true, _) | (BinaryOp::Ge, _, true) => {
                ordered((a, left), (b, right), 1.0)
            }
            (BinaryOp::Le, true, _) | (BinaryOp::Gt, _, true) => {
                ordered((a, left), (b, right), 0.0)
            }
            (BinaryOp::Gt, true, _) | (BinaryOp::Le, _, true) => {
                ordered((b, right), (a, left), 1.0)
            }
            (BinaryOp::Ge, true, _) | (BinaryOp::Lt, _, true) => {
                ordered((b, right), (a, left), 0.0)
            }
            _ => continue,
        });
    }
    true
}
