//! Finds the one formula of which several terms are the instances, one for each position.
//!
//! This is anti-unification (Plotkin, 1970). The terms may differ only in the position of the
//! elements that they load, and in constants that go up with the position.

use pcfg_ir::BinaryOp;
use rustc_hash::FxHashMap;

use super::lanes::Lane;
use super::layout::append;
use super::sketch::Sketch;
use crate::engine::code::{Instr, Node, Op, Slot, Term, Terms};

const MAX_DEPTH: usize = 48;
/// Operations in one template.
const MAX_SIZE: usize = 256;

pub struct Template<'a> {
    sketch: &'a Sketch,
    source: &'a [Node],
    /// The slot that holds the position.
    counter: Slot,
    /// To follow the source's operations.
    pub added: Vec<Node>,
    /// By the terms and their positions. At other positions, the same terms are another formula.
    known: FxHashMap<(Vec<Term>, Vec<usize>), Term>,
    /// The lanes that it reads at its position.
    pub lanes: Vec<Lane>,
}

impl<'a> Template<'a> {
    pub fn new(sketch: &'a Sketch, source: &'a [Node], counter: Slot) -> Self {
        Self {
            sketch,
            source,
            counter,
            added: Vec::new(),
            known: FxHashMap::default(),
            lanes: Vec::new(),
        }
    }

    /// The operations of the source that it stands for.
    pub fn covered(&self) -> impl Iterator<Item = Term> {
        self.known.keys().flat_map(|(terms, _)| terms).copied()
    }

    pub fn add(&mut self, node: Node) -> Term {
        self.added.push(node);
        Term::new(self.source.len() + self.added.len() - 1)
    }

    pub fn plain(&mut self, op: Op, args: &[Term], fraction: bool) -> Term {
        Term::new(self.source.len() + append(&mut self.added, op, args, fraction).index())
    }

    pub fn position(&mut self) -> Term {
        self.plain(Op::Load(self.counter), &[], false)
    }

    /// There are at least two terms, each for the position at its place in `positions`.
    pub fn common(&mut self, terms: Vec<Term>, positions: &[usize]) -> Option<Term> {
        self.within(terms, positions, MAX_DEPTH)
    }

    /// Assignments of its terms, with only those of the source's operations that they need.
    pub fn assignments(&self, sets: impl IntoIterator<Item = (Slot, Term)>) -> Instr {
        let formula = [self.source, &self.added].concat();
        let mut instr = Instr { formula, sets: sets.into_iter().collect(), ..Instr::default() };
        instr.formula.iter_mut().for_each(|node| node.may_fault = false);
        let needed = instr.needed(instr.sets.iter().map(|&(_, term)| term));
        let originals = self.source.iter().chain(&self.added);
        for ((node, original), needed) in instr.formula.iter_mut().zip(originals).zip(needed) {
            node.may_fault = needed && original.may_fault;
        }
        instr.prune();
        instr
    }

    fn within(&mut self, terms: Vec<Term>, positions: &[usize], depth: usize) -> Option<Term> {
        if terms.iter().all(|&term| term == terms[0]) {
            return Some(terms[0]);
        }
        let key = (terms, positions.to_vec());
        if let Some(&known) = self.known.get(&key) {
            return Some(known);
        }
        let nodes: Vec<_> = key.0.iter().map(|term| &self.source[term.index()]).collect();
        let first = nodes[0];
        let is_alike = |node: &&Node| {
            (node.fraction, node.args.len(), node.guard.is_some())
                == (first.fraction, first.args.len(), first.guard.is_some())
        };
        if depth == 0 || self.added.len() > MAX_SIZE || !nodes.iter().all(is_alike) {
            return None;
        }
        let term = if nodes.iter().all(|node| node.op == first.op) {
            let mut inputs = Terms::new();
            for input in 0..first.inputs().count() {
                let each = nodes.iter().filter_map(|node| node.inputs().nth(input)).collect();
                inputs.push(self.within(each, positions, depth - 1)?);
            }
            let guard = first.guard.and_then(|_| inputs.pop());
            let may_fault = nodes.iter().any(|node| node.may_fault);
            self.add(Node { args: inputs, guard, may_fault, ..first.clone() })
        } else {
            self.varying(&nodes, positions)?
        };
        self.known.insert(key, term);
        Some(term)
    }

    fn varying(&mut self, nodes: &[&Node], positions: &[usize]) -> Option<Term> {
        let all_are = |op: &dyn Fn(usize) -> Op| {
            nodes.iter().zip(positions).all(|(node, &position)| node.op == op(position))
        };
        match nodes[0].op {
            Op::Const(value) if !nodes[0].fraction => {
                let shift = i64::from(i32::try_from(value).ok()?) - positions[0] as i64;
                all_are(&|position| Op::Const(position as i64 + shift)).then(|| {
                    let args = [self.position(), self.plain(Op::Const(shift), &[], false)];
                    self.plain(Op::Int(BinaryOp::Add), &args, false)
                })
            }
            Op::Load(slot) => {
                let lane = self.sketch.group.lane_through(slot, &self.sketch.code)?;
                all_are(&|position| Op::Load(lane.at(position))).then(|| {
                    self.lanes.push(lane);
                    // For a lane that has yet to join the group, the sketch will be made anew.
                    let word = self.sketch.group.word_of(lane).unwrap_or_default();
                    let position = self.position();
                    self.plain(
                        Op::Element(self.sketch.summary(word)),
                        &[position],
                        nodes[0].fraction,
                    )
                })
            }
            _ => None,
        }
    }
}
