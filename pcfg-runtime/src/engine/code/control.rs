//! Where paths through code meet again.
//!
//! Slicing, kernels and factoring all need that, and all ask here. The answer is the macro's
//! postdominator tree wherever the code has the graph's control flow. Code whose control flow was
//! rewritten gets its tree from the routine that the macro used.

use std::cell::OnceCell;
use std::ops::Range;

use super::{Code, Effect, Instr, Pc};

/// For each position, the first proper postdominator of its branch.
#[derive(Clone, Debug, Default)]
pub struct Postdominators(OnceCell<Vec<Option<Pc>>>);

impl Postdominators {
    /// Those that the macro found.
    pub fn given(of_branches: Vec<Option<Pc>>) -> Self {
        Self(of_branches.into())
    }
}

impl Instr {
    /// Changes where it jumps. `end` is for the end of a loop.
    pub fn moved(&self, target: impl Fn(Pc) -> Pc, end: impl Fn(Pc) -> Pc) -> Self {
        let mut instr = self.clone();
        instr.next = target(instr.next);
        if let Effect::Branch(other) = &mut instr.effect {
            *other = target(*other);
        }
        if let Some(own) = &mut instr.heads {
            own.end = end(own.end);
        }
        instr
    }
}

impl Code {
    pub fn positions(&self, span: Range<Pc>) -> impl Iterator<Item = (Pc, &Instr)> {
        (span.start.0..).map(Pc).zip(self.between(&span))
    }

    pub fn all_positions(&self) -> impl Iterator<Item = (Pc, &Instr)> {
        self.positions(Pc(0)..self.end())
    }

    /// Whether every run that gets to `last` has come through `first` since it was last there.
    pub fn leads_only_from(&self, first: Pc, last: Pc) -> bool {
        let mut outside = self.all_positions().filter(|(pc, _)| !(first..last).contains(pc));
        first < last
            && outside.all(|(_, instr)| instr.successors().all(|next| next <= first || next > last))
    }

    /// Whether every run that gets into the loop which fills a span does so at its head.
    pub fn is_entered_at_head(&self, span: &Range<Pc>) -> bool {
        let repeat = Pc(span.end.0 - 1);
        repeat == span.start || self.leads_only_from(span.start, repeat)
    }

    /// A stretch as code of its own, with no result. Every way out of it leads to the end.
    pub fn extract(&self, span: &Range<Pc>) -> Self {
        let local = |pc: Pc| Pc(pc.min(span.end).0 - span.start.0);
        let instrs = self.between(span).iter().map(|instr| instr.moved(local, local)).collect();
        Self { instrs, result: Vec::new(), ..self.emptied() }
    }

    /// The nearest other position on every path from `pc` to the end. `None` for a branch from
    /// which no path gets there.
    pub fn postdominator(&self, pc: Pc) -> Option<Pc> {
        let instr = self.instrs.get(pc.index())?;
        match instr.effect {
            Effect::Branch(_) => {
                self.postdominators.0.get_or_init(|| self.find_postdominators())[pc.index()]
            }
            _ => Some(instr.next),
        }
    }

    fn find_postdominators(&self) -> Vec<Option<Pc>> {
        let mut edges = Vec::with_capacity(2 * self.instrs.len());
        for (from, instr) in self.instrs.iter().enumerate() {
            edges.extend(instr.successors().map(|to| (from, to.index())));
        }
        let end = self.instrs.len();
        let tree = pcfg_ir::postdominators(end + 1, &edges, end);
        tree.into_iter().map(|parent| parent.map(Pc::new)).collect()
    }

    /// The forward jump that takes a run from `from` to `to`, if there is one. The way back to the
    /// head of a loop is its `Repeat`.
    pub fn jump_to(&self, from: Pc, to: Pc) -> Option<Pc> {
        if to > from {
            return Some(to);
        }
        let repeat = Pc(self.at(to).heads?.end.0 - 1);
        (repeat > from).then_some(repeat)
    }

    /// The code from `start` to the nearest postdominator that encloses it: nothing in between
    /// jumps out, or is part of a loop that goes on outside. `None` if that is longer than `longest`.
    pub fn region(&self, start: Pc, longest: usize) -> Option<Range<Pc>> {
        let (mut scanned, mut furthest) = (start, start.following());
        let mut postdominator = start;
        for _ in 0..longest {
            postdominator = self.postdominator(postdominator)?;
            let end = if postdominator < start {
                self.jump_to(start, postdominator)?
            } else {
                postdominator
            };
            if end.index() - start.index() > longest {
                return None;
            }
            while scanned < end {
                let instr = self.at(scanned);
                if instr.next < start {
                    return None;
                }
                furthest = instr
                    .successors()
                    .chain(instr.heads.map(|own| own.end))
                    .fold(furthest, Pc::max);
                scanned = scanned.following();
            }
            if furthest <= end {
                return Some(start..end);
            }
        }
        None
    }
}
