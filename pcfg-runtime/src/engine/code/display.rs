//! Prints code, one instruction a line, for tests and for the manual.
//!
//! A line has a position, then assignments, an effect and a jump. All of them read the old store.
//! `?` follows whatever may fault. `$n` is a slot that no variable of the user owns.

use std::fmt;

use pcfg_ir::Spelling;

use super::{Code, Effect, Instr, Node, Op, Pc, Pool, Slot, Slots, Term};

pub struct Listing<'a> {
    code: &'a Code,
    ir: &'a pcfg_ir::Program,
    pool: &'a Pool,
}

impl Code {
    pub fn listing<'a>(&'a self, ir: &'a pcfg_ir::Program, pool: &'a Pool) -> Listing<'a> {
        Listing { code: self, ir, pool }
    }
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, instr) in self.code.instrs.iter().enumerate() {
            writeln!(f, "{index}: {}", self.instr(Pc::new(index), instr))?;
        }
        let result: Vec<_> = self.code.result.iter().map(|&slot| self.slot(slot)).collect();
        writeln!(f, "{}: end({})", self.code.end().index(), result.join(", "))
    }
}

impl Listing<'_> {
    pub fn slot(&self, slot: Slot) -> String {
        if let Some(name) = RESERVED_NAMES.get(slot.index()) {
            return (*name).into();
        }
        self.code.name_of(slot, self.ir).unwrap_or_else(|| format!("${}", slot.index()))
    }

    fn slots(&self, slots: Slots) -> String {
        let last = slots.at(slots.len().saturating_sub(1));
        format!("{}..={}", self.slot(slots.first), self.slot(last))
    }

    fn instr(&self, pc: Pc, instr: &Instr) -> String {
        let mut parts = self.checks(instr);
        for &(slot, term) in &instr.sets {
            parts.push(format!("{} = {}", self.slot(slot), self.term(instr, term)));
        }
        parts.extend(self.effect(instr));
        if instr.next != pc.following() && !matches!(instr.effect, Effect::Repeat) {
            parts.push(format!("goto {}", instr.next.index()));
        }
        let text = if parts.is_empty() { "skip".into() } else { parts.join("; ") };
        match instr.heads {
            Some(own) => format!("[{:?} loop] {text}", own.kind),
            None => text,
        }
    }

    /// The operations whose values nothing reads. They are there for their faults.
    fn checks(&self, instr: &Instr) -> Vec<String> {
        let mut read: Vec<_> = instr.formula.iter().flat_map(|node| node.inputs()).collect();
        read.extend(instr.sets.iter().map(|&(_, term)| term));
        read.extend(&instr.operands);
        (0..instr.formula.len())
            .map(Term::new)
            .filter(|term| !read.contains(term) && instr.formula[term.index()].may_fault)
            .map(|term| format!("check {}", self.term(instr, term)))
            .collect()
    }

    fn effect(&self, instr: &Instr) -> Option<String> {
        let operands = self.terms(instr, &instr.operands);
        Some(match instr.effect {
            Effect::None => return None,
            Effect::Store(slots) => format!("store({}, {operands})", self.slots(slots)),
            Effect::Draw { slot, law, may_fault } => {
                format!("{} ~ {}({operands}){}", self.slot(slot), tag(law), mark(may_fault))
            }
            Effect::Score(law) => format!("score {}({operands})", tag(law)),
            Effect::Observe => format!("observe {operands}"),
            Effect::Branch(other) => format!("unless {operands} goto {}", other.index()),
            Effect::Repeat => format!("repeat {}", instr.next.index()),
        })
    }

    fn terms(&self, instr: &Instr, terms: &[Term]) -> String {
        let texts: Vec<_> = terms.iter().map(|&term| self.term(instr, term)).collect();
        texts.join(", ")
    }

    fn term(&self, instr: &Instr, term: Term) -> String {
        let node = &instr.formula[term.index()];
        let text = match infix_sign(node) {
            Some(sign) => {
                let [left, right] = [0, 1].map(|side| self.operand(instr, node.args[side]));
                format!("{left} {sign}{} {right}", mark(node.may_fault))
            }
            None => self.atom(instr, node) + mark(node.may_fault),
        };
        match node.guard {
            Some(guard) => format!("({text} if {})", self.term(instr, guard)),
            None => text,
        }
    }

    /// A term that can stand beside a sign.
    fn operand(&self, instr: &Instr, term: Term) -> String {
        let (node, text) = (&instr.formula[term.index()], self.term(instr, term));
        if infix_sign(node).is_some() && node.guard.is_none() { format!("({text})") } else { text }
    }

    fn atom(&self, instr: &Instr, node: &Node) -> String {
        let args = self.terms(instr, &node.args);
        match node.op {
            Op::Const(word) if node.fraction => self.pool.fraction(word).to_string(),
            Op::Const(word) => word.to_string(),
            Op::Load(slot) => self.slot(slot),
            Op::Element(slots) => format!("Element({}, {args})", self.slots(slots)),
            Op::Int(op) | Op::Fraction(op) => format!("{op:?}({args})"),
            named => format!("{named:?}({args})"),
        }
    }
}

fn infix_sign(node: &Node) -> Option<&'static str> {
    let (Op::Int(op) | Op::Fraction(op)) = node.op else { return None };
    let Spelling::Infix(sign, _) = op.row().spelling else { return None };
    Some(sign)
}

const RESERVED_NAMES: [&str; Slot::RESERVED] = ["ORIGIN", "LAYER", "TALLY", "SCALE"];

fn mark(may_fault: bool) -> &'static str {
    if may_fault { "?" } else { "" }
}

/// A variant's name, followed by those of its flags that are set: `Range.inclusive`.
fn tag(variant: impl fmt::Debug) -> String {
    let text = format!("{variant:?}");
    match text.split_once(" { ") {
        None => text,
        Some((name, flag)) => match flag.strip_suffix(": true }") {
            Some(flag) => format!("{name}.{flag}"),
            None => name.into(),
        },
    }
}
