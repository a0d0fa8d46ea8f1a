//! From the graph and its captures to [`Code`]: arrays get their lengths, and each element a slot.

mod assign;
mod draw;
mod expr;
mod piece;
mod reorder;
mod shape;
mod value;

use pcfg_ir::{Action, Expr, ExprId, Label, NodeId, VarId, Visit};
use rustc_hash::FxHashMap;

use super::code::{
    Assembler, Binding, Builder, Code, Effect, Home, Instr, Loop, LoopKind, Pc, Pool,
    Postdominators, Slot, SlotInfo, Slots, Term, Terms,
};
use super::{Reason, Stop};
use crate::error::{Error, ErrorKind, Fault};
use crate::instance::{Instance, Shape};
use crate::limits::{Exhausted, Meter, Reservation};
use value::Val;

/// The most words in all variables together.
pub const MAX_SLOTS: usize = 1 << 20;

pub fn flatten(instance: Instance, pool: &mut Pool, meter: &mut Meter) -> Result<Code, Error> {
    let mut widened = FxHashMap::default();
    let mut captures = vec![None; instance.captures.len()];
    loop {
        let mut flattener = Flattener::new(instance, pool, meter, &mut widened, &mut captures);
        match flattener.graph() {
            Ok(()) if flattener.again => {}
            Ok(()) => return Ok(flattener.finish()),
            Err(stop) => return Err(locate(stop, flattener.node, instance)),
        }
    }
}

/// Why the program has no flat form, told at the node that showed it.
fn locate(stop: Stop, node: NodeId, instance: Instance) -> Error {
    let node = &instance.ir.graph.nodes[node.index()];
    let at = format!("\n  at {}", instance.locate(node.site));
    match stop {
        Stop::Fault(fault) => {
            instance.fault(fault, "", node.site, &instance.captures_in(node.label.operands()))
        }
        Stop::Exhausted(exhausted, None) => exhausted.error(&at),
        Stop::Declined(Reason::TooManySlots) => Error::new(
            ErrorKind::Limit,
            format!(
                "the variables hold more than the limit of {MAX_SLOTS} values{at}\n  help: captured arrays that are only read do not count"
            ),
        ),
        Stop::Failed(_)
        | Stop::Faults(_)
        | Stop::Exhausted(_, Some(_))
        | Stop::Tied(..)
        | Stop::Declined(_) => stop.into(),
    }
}

#[derive(Clone, Copy, Default)]
struct Assignments {
    count: u32,
    to_parts: bool,
}

struct Flattener<'a, 'm> {
    meter: &'a mut Meter<'m>,
    memory: Reservation,
    instance: Instance<'a>,
    build: Builder<'a>,
    assembler: Assembler,
    slots: Vec<SlotInfo>,
    variables: Vec<Option<Binding>>,
    assignments: Vec<Assignments>,
    /// Shapes that an earlier pass found too late: a variable's first value need not be its widest.
    widened: &'a mut FxHashMap<VarId, Shape>,
    again: bool,
    captures: &'a mut [Option<Val>],
    /// By label. A node's label is its index, and its loop's `Repeat` follows all of those.
    reached: Vec<bool>,
    /// The heads of the loops around the current node.
    open: Vec<NodeId>,
    node: NodeId,
    result: Option<(Shape, Slots)>,
    /// Each branch's position, and the macro's postdominator of it.
    branches: Vec<(Pc, Option<NodeId>)>,
    /// The code has other paths than the graph, because a test was constant or a draw became a loop.
    rerouted: bool,
    /// The `observe` nodes that became part of the draw before them.
    fused: Vec<NodeId>,
}

impl<'a, 'm> Flattener<'a, 'm> {
    fn new(
        instance: Instance<'a>,
        pool: &'a mut Pool,
        meter: &'a mut Meter<'m>,
        widened: &'a mut FxHashMap<VarId, Shape>,
        captures: &'a mut [Option<Val>],
    ) -> Self {
        let (tables, nodes) = (&instance.ir.tables, &instance.ir.graph.nodes);
        let mut assignments = vec![Assignments::default(); tables.variables.len()];
        for node in nodes {
            let Label::Do(action, _) = &node.label else { continue };
            for write in action.writes() {
                assignments[write.variable.index()].count += 1;
                assignments[write.variable.index()].to_parts |= !write.is_whole;
            }
        }
        let mut build = Builder::new(pool, instance);
        let has_computed_length = |expr: &Expr| match expr {
            Expr::Repeat(_, length) => !matches!(tables.expressions[length.index()], Expr::Int(_)),
            _ => false,
        };
        build.fold_calls =
            !tables.functions.is_empty() && tables.expressions.iter().any(has_computed_length);
        // A graph written by hand may be entered anywhere in a cycle, so none of it is skipped.
        let mut reached = vec![!instance.ir.origin.is_structured(); 2 * nodes.len()];
        reached[pcfg_ir::Graph::START.index()] = true;
        Self {
            memory: meter.reservation(),
            meter,
            instance,
            build,
            assembler: Assembler::new(2 * nodes.len()),
            slots: vec![SlotInfo::default(); Slot::RESERVED],
            variables: vec![None; tables.variables.len()],
            assignments,
            widened,
            again: false,
            captures,
            reached,
            open: Vec::new(),
            node: NodeId::default(),
            result: None,
            branches: Vec::new(),
            rerouted: false,
            fused: Vec::new(),
        }
    }

    /// The macro's postdominators, as positions, if they still hold.
    fn postdominators(&self) -> Postdominators {
        // A path through a fused `observe` passes by the copy that other paths need.
        if self.rerouted || self.fused.iter().any(|node| self.reached[node.index()]) {
            return Postdominators::default();
        }
        let mut tree = vec![None; self.assembler.len()];
        for &(branch, postdominator) in &self.branches {
            tree[branch.index()] = postdominator.map(|node| self.assembler.position(Pc(node.0)));
        }
        Postdominators::given(tree)
    }

    fn finish(self) -> Code {
        let postdominators = self.postdominators();
        let mut instrs = self.assembler.finish();
        for index in 0..instrs.len() {
            if matches!(instrs[index].effect, Effect::Repeat) {
                let head = instrs[index].next;
                instrs[head.index()].heads =
                    Some(Loop { end: Pc::new(index + 1), kind: LoopKind::Open });
            }
        }
        let (result_shape, result) =
            self.result.map_or((Shape::Tuple([].into()), Vec::new()), |(shape, slots)| {
                (shape, slots.iter().collect())
            });
        Code {
            instrs,
            postdominators,
            slots: self.slots,
            variables: self.variables.into(),
            result,
            result_shape,
            memory: self.memory,
        }
    }

    /// Accounts for the code that was added since the last time.
    fn pay(&mut self) -> Result<(), Exhausted> {
        let bytes = self.assembler.bytes() + size_of_val(&self.slots[..]);
        self.meter.spend(bytes - self.memory.bytes())?;
        self.memory.resize(bytes);
        self.build.pool.pay(self.meter)
    }

    fn graph(&mut self) -> Result<(), Stop> {
        let mut opening = false;
        for visit in &self.instance.ir.graph.order {
            match *visit {
                Visit::Open => opening = true,
                Visit::Node(node) => {
                    if std::mem::take(&mut opening) {
                        self.open.push(node);
                    }
                    if self.reached[node.index()] {
                        self.node = node;
                        self.assembler.place(Pc(node.0));
                        self.label(&self.instance.ir.graph.nodes[node.index()].label)?;
                        self.pay()?;
                    }
                }
                Visit::Close => {
                    let Some(head) = self.open.pop() else { continue };
                    let repeat = self.repeat_label(head);
                    if self.reached[repeat.index()] {
                        self.assembler.place(repeat);
                        self.assembler.push(Instr {
                            effect: Effect::Repeat,
                            next: Pc(head.0),
                            node: head,
                            ..Instr::default()
                        });
                    }
                }
            }
        }
        Ok(())
    }

    fn repeat_label(&self, head: NodeId) -> Pc {
        Pc::new(self.instance.ir.graph.nodes.len() + head.index())
    }

    fn edge(&mut self, to: NodeId) -> Pc {
        let label = if self.open.contains(&to) { self.repeat_label(to) } else { Pc(to.0) };
        self.reached[label.index()] = true;
        label
    }

    fn emit(
        &mut self,
        sets: impl IntoIterator<Item = (Slot, Term)>,
        effect: Effect,
        operands: Terms,
        next: Pc,
    ) {
        let formula = self.build.take();
        self.assembler.push(Instr {
            formula,
            sets: sets.into_iter().collect(),
            effect,
            operands,
            next,
            node: self.node,
            ..Instr::default()
        });
    }

    fn label(&mut self, label: &Label) -> Result<(), Stop> {
        let (effect, operands, next) = match label {
            Label::Skip(next) => (Effect::None, Terms::new(), *next),
            Label::Do(Action::Assign(place, value), next) => {
                let (value, next) = (self.expr(*value)?, self.edge(*next));
                return self.assign(place, value, next);
            }
            Label::Do(Action::Draw(variable, draw), next) => {
                return self.draw(*variable, draw, *next);
            }
            Label::Do(Action::Observe(condition), next) => {
                (Effect::Observe, [self.scalar(*condition)?].into_iter().collect(), *next)
            }
            Label::Branch(condition, yes, no) => {
                let condition = self.scalar(*condition)?;
                match self
                    .build
                    .known(condition)
                    .filter(|_| self.instance.ir.origin.is_structured())
                {
                    Some(known) => {
                        self.rerouted = true;
                        (Effect::None, Terms::new(), if known == 0 { *no } else { *yes })
                    }
                    None => {
                        let facts = &self.instance.ir.graph.facts[self.node.index()];
                        self.branches.push((Pc::new(self.assembler.len()), facts.postdominator));
                        (Effect::Branch(self.edge(*no)), [condition].into_iter().collect(), *yes)
                    }
                }
            }
            Label::Do(Action::AssignAll(all), next) => {
                let values = all.iter().map(|(place, value)| Ok((place, self.expr(*value)?)));
                let (values, next) = (values.collect::<Result<_, Stop>>()?, self.edge(*next));
                return self.assign_all(values, next);
            }
            Label::Do(Action::Run(piece, operands, outputs), next) => {
                return self.run(*piece, operands, outputs, *next);
            }
            Label::Return(value) => return self.finish_with(*value),
        };
        let next = self.edge(next);
        self.emit([], effect, operands, next);
        Ok(())
    }

    fn finish_with(&mut self, value: ExprId) -> Result<(), Stop> {
        let value = self.expr(value)?;
        // A list is copied where it can be, so that an unusable element is a fault.
        let shape = shape::owned(&value.shape)
            .filter(|shape| shape.size() <= MAX_SLOTS / 2)
            .unwrap_or_else(|| value.shape.clone());
        let (terms, slots) = (self.conform(&value, &shape)?, self.allocate(&shape, None)?);
        self.emit(slots.iter().zip(terms), Effect::None, Terms::new(), Assembler::FOLLOWING);
        self.result = Some((shape, slots));
        Ok(())
    }

    fn allocate(&mut self, shape: &Shape, owner: Option<VarId>) -> Result<Slots, Stop> {
        if shape.size() > MAX_SLOTS - self.slots.len() {
            return Err(Stop::Declined(Reason::TooManySlots));
        }
        let slots = Slots { first: Slot::new(self.slots.len()), count: shape.size() as u32 };
        self.meter.admit(0, 2 * size_of::<SlotInfo>() * (self.slots.len() + shape.size()))?;
        let info = |fraction| SlotInfo { owner, fraction, variety: None };
        shape.for_each_word(&mut |fraction| self.slots.push(info(fraction)));
        Ok(slots)
    }

    /// The shape and slots of a variable that is about to be given a value of some shape.
    fn slots_for(&mut self, variable: VarId, shape: &Shape) -> Result<(Shape, Slots), Stop> {
        let allotted = match &self.variables[variable.index()] {
            Some(Binding { shape, home: Home::Slots(slots) }) => Some((shape.clone(), *slots)),
            _ => None,
        };
        let earlier = allotted.as_ref().map(|(shape, _)| shape).or(self.widened.get(&variable));
        let mut shape =
            shape::unify(earlier.unwrap_or(shape), shape).ok_or(Stop::Fault(Fault::ArrayLength))?;
        if self.assignments[variable.index()].to_parts {
            shape = shape::owned(&shape).ok_or(Stop::Fault(Fault::ArrayLength))?;
        }
        match allotted {
            Some(allotted) if allotted.0 == shape => return Ok(allotted),
            Some(_) => (_, self.again) = (self.widened.insert(variable, shape.clone()), true),
            None => {}
        }
        let slots = self.allocate(&shape, Some(variable))?;
        self.variables[variable.index()] =
            Some(Binding { shape: shape.clone(), home: Home::Slots(slots) });
        Ok((shape, slots))
    }
}
