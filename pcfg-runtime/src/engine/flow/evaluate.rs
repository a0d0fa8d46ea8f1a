//! Evaluates a formula on whole columns.

use std::hint::select_unpredictable;
use std::rc::Rc;

use pcfg_ir::BinaryOp;
use smallvec::SmallVec;

use crate::engine::code::{Node, Op, Slots, on_integers};
use crate::engine::table::{Column, Groups, Numbers, Table};
use crate::engine::{Context, FaultyRows, Stop};
use crate::error::Fault;
use crate::limits::Exhausted;

/// Leaves each operation's column in `values`.
pub fn evaluate<N: Numbers>(
    formula: &[Node],
    table: &Table<N>,
    values: &mut Vec<Column>,
    context: &mut Context,
) -> Result<(), Stop> {
    values.clear();
    for node in formula {
        let arg = |position: usize| &values[node.args[position].index()];
        let quick = match node.op {
            Op::Const(value) => Some(Column::Same(value)),
            Op::Load(slot) => Some(table.column(slot)),
            Op::Element(slots) => Some(element(slots, arg(0), table)),
            Op::Int(op) => unchecked(op, arg(0), arg(1)),
            Op::Select => Some(select(arg(0), arg(1), arg(2), table.len())),
            Op::Fit(integer) => fitting(integer, arg(0)),
            Op::Within => (arg(0).bounds().0 >= 0 && arg(0).bounds().1 < arg(1).bounds().0)
                .then(|| arg(0).clone()),
            _ => None,
        };
        let column = match quick {
            Some(column) => column,
            None => checked(node, values, table.len(), context)?.map_err(|rows| {
                let (args, fractions) = node
                    .args
                    .iter()
                    .map(|arg| (values[arg.index()].clone(), formula[arg.index()].fraction))
                    .unzip();
                FaultyRows { rows, op: Some(node.op), args, fractions }
            })?,
        };
        values.push(column);
    }
    Ok(())
}

/// The column, if the type holds all its values. Bounds may be loose, so they are measured again.
fn fitting(integer: pcfg_ir::Integer, column: &Column) -> Option<Column> {
    let fits =
        |column: &Column| integer.holds(column.bounds().0) && integer.holds(column.bounds().1);
    match column {
        Column::Varied { values, .. } if !fits(column) => {
            Some(Column::new(values.clone())).filter(fits)
        }
        Column::Varied { .. } | Column::Same(_) => Some(column.clone()).filter(fits),
    }
}

/// A column, or the rows that fault.
type Checked = Result<Column, Vec<(u32, Fault)>>;

/// Row by row for what is cheap, and once for each distinct input otherwise.
fn checked(
    node: &Node,
    values: &[Column],
    rows: usize,
    context: &mut Context,
) -> Result<Checked, Exhausted> {
    let Context { pool, instance, meter, .. } = context;
    let inputs = || node.inputs().map(|input| &values[input.index()]);
    let apply = |row: usize, pool: &mut _| {
        if node.guard.is_some_and(|guard| values[guard.index()].get(row) == 0) {
            return Ok(0);
        }
        let args: SmallVec<[i64; 4]> =
            node.args.iter().map(|arg| values[arg.index()].get(row)).collect();
        node.op.apply(&args, pool, instance)
    };
    if !inputs().any(Column::varies) {
        let result = apply(0, pool);
        pool.pay(meter)?;
        return Ok(result
            .map(Column::Same)
            .map_err(|fault| (0..rows as u32).map(|row| (row, fault)).collect()));
    }
    let is_costly = match node.op {
        Op::Fraction(_) | Op::ToFraction | Op::Truncate | Op::Call(_) | Op::Piece(_) => true,
        Op::Sort(_) => true,
        Op::Bag(op) => !op.is_cheap(),
        _ => false,
    };
    if !is_costly {
        meter.spend(12 * rows)?;
        let mut faults = Vec::new();
        let word = |row| {
            apply(row, pool).unwrap_or_else(|fault| {
                faults.push((row as u32, fault));
                0
            })
        };
        let column = Column::new((0..rows).map(word).collect());
        return Ok(if faults.is_empty() { Ok(column) } else { Err(faults) });
    }
    let groups = Groups::of(inputs(), rows, meter)?;
    let mut results = Vec::with_capacity(groups.len());
    for &row in &groups.firsts {
        let result = apply(row as usize, pool);
        meter.spend(40)?;
        pool.pay(meter)?;
        results.push(result);
        // One panic is enough to report, and each prints a message.
        if result == Err(Fault::Panicked) {
            results.resize(groups.len(), Ok(0));
            break;
        }
    }
    if let Ok(words) = results.iter().copied().collect() {
        return Ok(Ok(groups.spread(words)));
    }
    let faults = (0..)
        .zip(&groups.of_row)
        .filter_map(|(row, &group)| Some((row, results[group as usize].err()?)));
    Ok(Err(faults.collect()))
}

fn element<N: Numbers>(slots: Slots, offset: &Column, table: &Table<N>) -> Column {
    let (lo, hi) = offset.bounds();
    let last = slots.len() as i64 - 1;
    let (lo, hi) = (lo.clamp(0, last), hi.clamp(0, last));
    match offset {
        Column::Same(_) => table.column(slots.at(lo as usize)),
        Column::Varied { values, .. } if hi - lo > values.len() as i64 => Column::new(
            values
                .iter()
                .enumerate()
                .map(|(row, &at)| table.value(slots.at(at.clamp(lo, hi) as usize), row))
                .collect(),
        ),
        Column::Varied { values, .. } => {
            let reach: Vec<_> = (lo..=hi).map(|at| table.column(slots.at(at as usize))).collect();
            Column::new(
                values
                    .iter()
                    .enumerate()
                    .map(|(row, &at)| reach[(at.clamp(lo, hi) - lo) as usize].get(row))
                    .collect(),
            )
        }
    }
}

pub fn select(condition: &Column, yes: &Column, no: &Column, rows: usize) -> Column {
    let Column::Varied { values, .. } = condition else {
        return if condition.get(0) == 0 { no.clone() } else { yes.clone() };
    };
    let (lo, hi) = (yes.bounds().0.min(no.bounds().0), yes.bounds().1.max(no.bounds().1));
    if lo == hi {
        return Column::Same(lo);
    }
    let values = match (yes, no) {
        (&Column::Same(yes), &Column::Same(no)) => {
            values.iter().map(move |&truth| select_unpredictable(truth == 0, no, yes)).collect()
        }
        _ => (0..rows)
            .map(|row| select_unpredictable(values[row] == 0, no.get(row), yes.get(row)))
            .collect(),
    };
    Column::Varied { values, lo, hi }
}

/// At least one of the columns varies.
#[inline]
fn each(a: &Column, b: &Column, apply: impl Fn(i64, i64) -> i64) -> Rc<[i64]> {
    match (a, b) {
        (Column::Varied { values: a, .. }, Column::Varied { values: b, .. }) => {
            a.iter().zip(&**b).map(move |(&a, &b)| apply(a, b)).collect()
        }
        (Column::Varied { values: a, .. }, &Column::Same(b)) => {
            a.iter().map(move |&a| apply(a, b)).collect()
        }
        (&Column::Same(a), Column::Varied { values: b, .. }) => {
            b.iter().map(move |&b| apply(a, b)).collect()
        }
        (&Column::Same(a), &Column::Same(b)) => [apply(a, b)].into(),
    }
}

#[inline]
fn zip(a: &Column, b: &Column, apply: impl Fn(i64, i64) -> i64) -> Column {
    Column::new(each(a, b, apply))
}

/// For results that are not negative. Bitwise bounds are far cheaper than the least and greatest.
#[inline]
fn zip_bits(a: &Column, b: &Column, apply: impl Fn(i64, i64) -> i64) -> Column {
    let values = each(a, b, apply);
    let (all, any) = values.iter().fold((-1, 0), |(all, any), value| (all & value, any | value));
    Column::within(values, all, any)
}

/// A sum or difference that cannot overflow. Its bounds follow from the operands', but they loosen
/// round by round, so wide ones are measured again.
#[inline]
fn zip_between(
    a: &Column,
    b: &Column,
    lo: i64,
    hi: i64,
    apply: impl Fn(i64, i64) -> i64,
) -> Column {
    let values = each(a, b, apply);
    if hi.abs_diff(lo) < 64 && values.first() != values.last() {
        Column::within(values, lo, hi)
    } else {
        Column::new(values)
    }
}

/// An integer operation, if the columns' bounds show that no row faults.
fn unchecked(op: BinaryOp, a: &Column, b: &Column) -> Option<Column> {
    if let (&Column::Same(a), &Column::Same(b)) = (a, b) {
        return on_integers(op, a, b).ok().map(Column::Same);
    }
    let ((a_lo, a_hi), (b_lo, b_hi)) = (a.bounds(), b.bounds());
    let corners_fit = || {
        [(a_lo, b_lo), (a_lo, b_hi), (a_hi, b_lo), (a_hi, b_hi)]
            .iter()
            .all(|&(a, b)| on_integers(op, a, b).is_ok())
    };
    let narrow = a_lo >= 0 && b_lo > 0 && a_hi.max(b_hi) <= u32::MAX.into();
    Some(match op {
        BinaryOp::Add if corners_fit() => {
            zip_between(a, b, a_lo + b_lo, a_hi + b_hi, i64::wrapping_add)
        }
        BinaryOp::Sub if corners_fit() => {
            zip_between(a, b, a_lo - b_hi, a_hi - b_lo, i64::wrapping_sub)
        }
        BinaryOp::Mul if corners_fit() => zip(a, b, i64::wrapping_mul),
        BinaryOp::Shl if corners_fit() => zip(a, b, |a, b| a.wrapping_shl(b as u32)),
        BinaryOp::Shr if corners_fit() => zip(a, b, |a, b| a.wrapping_shr(b as u32)),
        BinaryOp::Rem | BinaryOp::RemEuclid if narrow && b_lo == b_hi && b_lo.count_ones() == 1 => {
            zip_bits(a, b, |a, b| a & (b - 1))
        }
        BinaryOp::Rem | BinaryOp::RemEuclid if narrow => {
            zip(a, b, |a, b| (a as u32 % b as u32).into())
        }
        BinaryOp::Div if narrow => zip(a, b, |a, b| (a as u32 / b as u32).into()),
        BinaryOp::Div if b_lo > 0 => zip(a, b, |a, b| a / b),
        BinaryOp::Rem if b_lo > 0 => zip(a, b, |a, b| a % b),
        BinaryOp::RemEuclid if b_lo > 0 => zip(a, b, i64::rem_euclid),
        BinaryOp::Min => zip(a, b, i64::min),
        BinaryOp::Max => zip(a, b, i64::max),
        BinaryOp::And => zip_bits(a, b, |a, b| a & b),
        BinaryOp::Or => zip_bits(a, b, |a, b| a | b),
        BinaryOp::BitAnd => zip(a, b, |a, b| a & b),
        BinaryOp::BitOr => zip(a, b, |a, b| a | b),
        BinaryOp::BitXor => zip(a, b, |a, b| a ^ b),
        BinaryOp::Eq => zip_bits(a, b, |a, b| (a == b).into()),
        BinaryOp::Ne => zip_bits(a, b, |a, b| (a != b).into()),
        BinaryOp::Lt => zip_bits(a, b, |a, b| (a < b).into()),
        BinaryOp::Le => zip_bits(a, b, |a, b| (a <= b).into()),
        BinaryOp::Gt => zip_bits(a, b, |a, b| (a > b).into()),
        BinaryOp::Ge => zip_bits(a, b, |a, b| (a >= b).into()),
        _ => return None,
    })
}
