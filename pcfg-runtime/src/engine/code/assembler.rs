//! Lays out instructions whose successors are not placed yet.

use super::{Effect, Instr, Pc};

/// Until [`Assembler::finish`], a successor is a label.
pub struct Assembler {
    instrs: Vec<Instr>,
    places: Vec<Pc>,
    bytes: usize,
}

impl Assembler {
    /// The label of whatever is pushed next.
    pub const FOLLOWING: Pc = Pc(u32::MAX);

    /// Labels below `reserved` are the caller's to choose.
    pub fn new(reserved: usize) -> Self {
        Self { instrs: Vec::new(), places: vec![Pc(0); reserved], bytes: 0 }
    }

    pub fn len(&self) -> usize {
        self.instrs.len()
    }

    /// Of the instructions so far.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn label(&mut self) -> Pc {
        self.places.push(Pc(0));
        Pc::new(self.places.len() - 1)
    }

    pub fn place(&mut self, label: Pc) {
        self.places[label.index()] = Pc::new(self.instrs.len());
    }

    pub fn position(&self, label: Pc) -> Pc {
        self.places[label.index()]
    }

    pub fn push(&mut self, mut instr: Instr) {
        instr.prune();
        self.bytes += instr.bytes();
        self.instrs.push(instr);
    }

    pub fn finish(mut self) -> Vec<Instr> {
        for (index, instr) in self.instrs.iter_mut().enumerate() {
            let resolve = |label: &mut Pc| {
                *label = if *label == Self::FOLLOWING {
                    Pc::new(index + 1)
                } else {
                    self.places[label.index()]
                }
            };
            resolve(&mut instr.next);
            if let Effect::Branch(other) = &mut instr.effect {
                resolve(other);
            }
            if let Some(own) = &mut instr.heads {
                resolve(&mut own.end);
            }
        }
        self.instrs
    }
}
