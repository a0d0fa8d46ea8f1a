//! From the facts of a program to the spots that need correcting.

use std::collections::{HashMap, HashSet};

use pcfg_ir::CaptureId;
use quote::{quote, quote_spanned};

use super::facts::{Fact, Facts, Need, Value, ValueId};
use super::types::{TypeId, Types};
use super::{Correction, Integer, Spot};
use crate::hir::Outside;

/// The spots to correct among the values of one type, and the captures that have that type.
pub struct Group {
    integer: Integer,
    spots: Vec<Spot>,
    captures: Vec<CaptureId>,
}

/// Whether a loose value of this type falls short of the need.
fn must_tighten(integer: Integer, need: Need) -> bool {
    integer.is_shorter_than_i64() || need == Need::Number
}

pub fn solve(mut facts: Facts) -> Vec<Group> {
    let stored_tight = stored_tight(&mut facts);
    let loose = loose_values(&mut facts, &stored_tight);
    let is_loose = |value: Value| loose.contains(&value.id);
    let Facts { types, all, captures, .. } = &mut facts;
    let (mut groups, mut positions) = (Vec::new(), HashMap::new());
    for fact in all.iter() {
        let Some((spot, value)) = to_correct(fact, types, is_loose, &stored_tight) else {
            continue;
        };
        let position = *positions.entry(types.root(value.ty)).or_insert(groups.len());
        if position == groups.len() {
            let integer = types.integer(value.ty);
            groups.push(Group { integer, spots: Vec::new(), captures: Vec::new() });
        }
        groups[position].spots.push(spot);
    }
    for (index, capture) in captures.iter().enumerate() {
        let mut roots = types.within(capture.ty);
        roots.insert(types.root(capture.ty));
        for position in roots.iter().filter_map(|root| positions.get(root)) {
            groups[*position].captures.push(CaptureId::new(index));
        }
    }
    groups
}

/// The spot of a fact at which `i64` arithmetic may go wrong, and the value concerned.
fn to_correct(
    fact: &Fact,
    types: &mut Types,
    is_loose: impl Fn(Value) -> bool,
    stored_tight: &HashSet<TypeId>,
) -> Option<(Spot, Value)> {
    match *fact {
        Fact::Complement(_) | Fact::Flow { .. } | Fact::FlowIfLong { .. } | Fact::Loaded(_) => None,
        Fact::Stored(spot, value) => {
            let tight = stored_tight.contains(&types.root(value.ty));
            (is_loose(value) && tight).then_some((spot, value))
        }
        Fact::Needed(spot, value, need) => (is_loose(value)
            && must_tighten(types.integer(value.ty), need))
        .then_some((spot, value)),
        Fact::ShiftLeft(spot, value, constant) => {
            let integer = types.integer(value.ty);
            let keeps_its_bits = constant.is_some_and(|result| integer.holds(result));
            (integer.is_shorter_than_i64() && !keeps_its_bits).then_some((spot, value))
        }
        Fact::ShiftRight(operator, value) => match types.integer(value.ty).bits {
            64 if is_loose(value) => Some((Spot::Operator(operator), value)),
            // This would shift in bits that an `i64` does not have.
            128 if is_loose(value) => Some((Spot::LeftOf(operator), value)),
            _ => None,
        },
        Fact::Ordered(spot, left, right) => {
            let long = !types.integer(left.ty).is_shorter_than_i64();
            (long && (is_loose(left) || is_loose(right))).then_some((spot, left))
        }
        Fact::CountOnes(spot, value) => {
            let integer = types.integer(value.ty);
            let may_be_negative = integer.signed || (integer.bits == 128 && is_loose(value));
            (may_be_negative && integer.bits != 64).then_some((spot, value))
        }
    }
}

/// The types within tuples and arrays that are needed whole. Lowering corrects single integers
/// only, so these are tightened as they are stored.
fn stored_tight(Facts { types, all, .. }: &mut Facts) -> HashSet<TypeId> {
    let needs = all.iter().filter_map(|fact| match *fact {
        Fact::Needed(_, value, need) => Some((types.root(value.ty), need)),
        Fact::Ordered(_, value, _) => Some((types.root(value.ty), Need::Number)),
        _ => None,
    });
    let mut tight = HashSet::new();
    for (whole, need) in needs.collect::<HashSet<_>>() {
        let parts = types.within(whole);
        tight.extend(parts.into_iter().filter(|&part| must_tighten(types.integer(part), need)));
    }
    tight
}

/// Follows the flows from each unsigned `!`, in no order of time.
fn loose_values(facts: &mut Facts, stored_tight: &HashSet<TypeId>) -> HashSet<ValueId> {
    // All that tuples and arrays hold of one type counts as one value.
    let mut contents: HashMap<TypeId, Value> = HashMap::new();
    let mut contents_of = |facts: &mut Facts, ty| {
        let root = facts.types.root(ty);
        *contents.entry(root).or_insert_with(|| facts.of_type(root))
    };
    let mut waiting = Vec::new();
    let mut successors: HashMap<ValueId, Vec<ValueId>> = HashMap::new();
    let all = std::mem::take(&mut facts.all);
    for fact in &all {
        let (from, to) = match *fact {
            Fact::Complement(value) if !facts.types.integer(value.ty).signed => {
                waiting.push(value.id);
                continue;
            }
            Fact::Flow { from, to } => (from, to),
            Fact::FlowIfLong { from, to } if !facts.types.integer(to.ty).is_shorter_than_i64() => {
                (from, to)
            }
            Fact::Stored(_, value) if !stored_tight.contains(&facts.types.root(value.ty)) => {
                (value, contents_of(facts, value.ty))
            }
            Fact::Loaded(value) => (contents_of(facts, value.ty), value),
            _ => continue,
        };
        successors.entry(from.id).or_default().push(to.id);
    }
    facts.all = all;
    let mut loose = HashSet::new();
    while let Some(id) = waiting.pop() {
        let missing = &mut facts.thresholds[id.index()];
        *missing = missing.saturating_sub(1);
        if *missing == 0 && loose.insert(id) {
            waiting.extend(successors.remove(&id).unwrap_or_default());
        }
    }
    loose
}

/// The correction at each spot, and the further captures that those depend on.
///
/// Only rustc knows a capture's type. If it is not that of its group, the program mixes types, and
/// is computed in `i64`.
pub fn with_conditions(
    groups: Vec<Group>,
    captures: &[Outside],
) -> (HashMap<Spot, Correction>, Vec<Outside>) {
    let (mut corrections, mut conditions) = (HashMap::new(), Vec::new());
    for Group { integer, spots, captures: involved } in groups {
        let involved: Vec<_> = involved.iter().map(|capture| &captures[capture.index()]).collect();
        let mut only_if = None;
        if let Some(first) = involved.first() {
            only_if = Some(CaptureId::new(captures.len() + conditions.len()));
            let name = integer.name();
            let tests = involved.iter().map(|Outside { tokens, span, .. }| {
                quote_spanned!(*span=> __pcfg::may_hold(&#tokens, #name))
            });
            conditions.push(Outside {
                tokens: quote!((#(#tests)&&*)),
                text: format!("is_{name}({})", first.text),
                span: first.span,
                lookalikes: Vec::new(),
            });
        }
        corrections.extend(spots.into_iter().map(|spot| (spot, Correction { integer, only_if })));
    }
    (corrections, conditions)
}
