//! Splits an instruction that touches many slots into several that each touch few.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::engine::code::{
    Assembler, Code, Effect, Instr, Law, LoopKind, Node, Op, Slot, Term, Terms,
};

/// The most slots that one operation may depend on, or one instruction set, without a split.
const MAX_SUPPORT: usize = 4;

/// A draw that is cut at a frontier has so many values that even three are too many to combine.
const MAX_SUPPORT_WITH_TAILS: usize = 2;

/// The most slots that an operation of this code should depend on.
pub fn most_support(code: &Code) -> usize {
    let has_tail = |instr: &Instr| {
        instr.heads.is_some_and(|own| own.kind == LoopKind::Open)
            || matches!(instr.effect, Effect::Draw { law: Law::Poisson, .. })
    };
    if code.instrs.iter().any(has_tail) { MAX_SUPPORT_WITH_TAILS } else { MAX_SUPPORT }
}

pub fn split(instr: Instr, most_support: usize, code: &mut Code, assembler: &mut Assembler) {
    let reads: BTreeSet<_> = instr.reads().flat_map(|slots| slots.iter()).collect();
    if reads.is_empty() || (reads.len() <= most_support && instr.sets.len() <= MAX_SUPPORT) {
        return assembler.push(instr);
    }
    let mut splitter = Splitter {
        whole: &instr,
        spilled: FxHashMap::default(),
        checked: vec![false; instr.formula.len()],
        code,
        assembler,
    };
    let mut supports: Vec<SmallVec<[Slot; 8]>> = Vec::new();
    for node in &instr.formula {
        let union = |supports: &[SmallVec<[Slot; 8]>]| {
            let mut all: SmallVec<[Slot; 8]> = node
                .inputs()
                .flat_map(|input| supports[input.index()].clone())
                .chain(node.slots().map(|slots| slots.first))
                .collect();
            all.sort_unstable();
            all.dedup();
            all
        };
        if union(&supports).len() > most_support {
            for input in node.inputs() {
                if supports[input.index()].len() > 1 {
                    supports[input.index()] = [splitter.spill(input)].into_iter().collect();
                }
            }
        }
        supports.push(union(&supports));
    }
    let apart = instr.sets.len() > MAX_SUPPORT && matches!(instr.effect, Effect::None);
    if apart && instr.sets.iter().any(|(slot, _)| reads.contains(slot)) {
        instr.sets.iter().for_each(|&(_, term)| _ = splitter.spill(term));
    }
    // Whatever may fault is evaluated while the old values are still there.
    for index in (0..instr.formula.len()).filter(|_| apart).rev() {
        if instr.formula[index].may_fault && !splitter.checked[index] {
            splitter.spill(Term::new(index));
        }
    }
    let (early, last) = instr.sets.split_at(if apart { instr.sets.len() } else { 0 });
    early.iter().for_each(|&set| splitter.push(&[set], &[], None));
    splitter.push(last, &instr.operands, Some(&instr));
}

struct Splitter<'a> {
    whole: &'a Instr,
    spilled: FxHashMap<Term, Slot>,
    /// The operations that an earlier part has evaluated.
    checked: Vec<bool>,
    code: &'a mut Code,
    assembler: &'a mut Assembler,
}

impl Splitter<'_> {
    fn spill(&mut self, term: Term) -> Slot {
        if let Some(&slot) = self.spilled.get(&term) {
            return slot;
        }
        let slot = self.code.add_slot(self.whole.formula[term.index()].fraction);
        self.push(&[(slot, term)], &[], None);
        self.spilled.insert(term, slot);
        slot
    }

    /// Adds a part. The last one has the whole instruction's effect and its remaining checks.
    fn push(&mut self, sets: &[(Slot, Term)], operands: &[Term], last: Option<&Instr>) {
        let formula = &self.whole.formula;
        let unchecked = (0..formula.len())
            .take_while(|_| last.is_some())
            .filter(|&index| formula[index].may_fault && !self.checked[index]);
        let mut pending: Vec<_> = sets
            .iter()
            .map(|&(_, term)| term)
            .chain(operands.iter().copied())
            .chain(unchecked.map(Term::new))
            .collect();
        let mut needed = BTreeSet::new();
        while let Some(term) = pending.pop() {
            if needed.insert(term) && !self.spilled.contains_key(&term) {
                pending.extend(formula[term.index()].inputs());
            }
        }
        let needed: Vec<_> = needed.into_iter().collect();
        let rename = |term: &Term| Term::new(needed.partition_point(|earlier| earlier < term));
        let nodes = needed.iter().map(|term| {
            let node = &formula[term.index()];
            self.checked[term.index()] = true;
            match self.spilled.get(term) {
                Some(&slot) => Node {
                    op: Op::Load(slot),
                    args: Terms::new(),
                    guard: None,
                    fraction: node.fraction,
                    may_fault: false,
                },
                None => Node {
                    args: node.args.iter().map(rename).collect(),
                    guard: node.guard.as_ref().map(rename),
                    ..*node
                },
            }
        });
        self.assembler.push(Instr {
            formula: nodes.collect(),
            sets: sets.iter().map(|(slot, term)| (*slot, rename(term))).collect(),
            operands: operands.iter().map(rename).collect(),
            effect: last.map_or(Effect::None, |whole| whole.effect.clone()),
            next: last.map_or(Assembler::FOLLOWING, |whole| whole.next),
            node: self.whole.node,
            ..Instr::default()
        });
    }
}
