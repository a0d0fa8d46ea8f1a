//! Assignments, as instructions.

use pcfg_ir::{Place, Step, VarId};

use super::Flattener;
use super::value::{Repr, Val};
use crate::engine::Stop;
use crate::engine::code::{Assembler, Binding, Effect, Home, Pc, Slot, Term, Terms};

impl Flattener<'_, '_> {
    pub(super) fn assign(&mut self, place: &Place, value: Val, next: Pc) -> Result<(), Stop> {
        if place.path.is_empty() {
            let sets = self.overwrite(place.variable, value)?;
            self.emit(sets, Effect::None, Terms::new(), next);
            return Ok(());
        }
        let mut part = self.variable(place.variable);
        for step in &place.path {
            part = match *step {
                Step::Field(position) => self.field(&part, position)?,
                Step::Index(index) => {
                    let index = self.scalar(index)?;
                    self.index(&part, index)?
                }
            };
        }
        let terms = self.conform(&value, &part.shape)?;
        match part.repr {
            Repr::Stored { slots, offset: None } => {
                self.emit(slots.iter().zip(terms), Effect::None, Terms::new(), next)
            }
            Repr::Stored { slots, offset: Some(offset) } => {
                let operands = [offset].into_iter().chain(terms).collect();
                self.emit([], Effect::Store(slots), operands, next)
            }
            // The array is empty, so the index has faulted.
            _ => self.emit([], Effect::None, Terms::new(), next),
        }
        Ok(())
    }

    /// What gives a whole variable a value. A constant that it keeps for good needs no slots.
    fn overwrite(&mut self, variable: VarId, value: Val) -> Result<Vec<(Slot, Term)>, Stop> {
        if self.assignments[variable.index()].count == 1
            && let Some(words) = self.known_words(&value)
        {
            self.variables[variable.index()] =
                Some(Binding { shape: value.shape, home: Home::Known(words) });
            return Ok(Vec::new());
        }
        let (shape, slots) = self.slots_for(variable, &value.shape)?;
        Ok(slots.iter().zip(self.conform(&value, &shape)?).collect())
    }

    /// The values are all from the old store.
    pub(super) fn assign_all(&mut self, all: Vec<(&Place, Val)>, next: Pc) -> Result<(), Stop> {
        let is_apart = |(position, (place, _)): (usize, &(&Place, Val))| {
            let earlier = &all[..position];
            place.path.is_empty() && earlier.iter().all(|(own, _)| own.variable != place.variable)
        };
        if !all.iter().enumerate().all(is_apart) {
            return self.assign_in_turn(all, next);
        }
        let mut sets = Vec::new();
        for (place, value) in all {
            sets.extend(self.overwrite(place.variable, value)?);
        }
        self.emit(sets, Effect::None, Terms::new(), next);
        Ok(())
    }

    /// Sets the values aside, since an instruction can write at only one computed position.
    fn assign_in_turn(&mut self, all: Vec<(&Place, Val)>, next: Pc) -> Result<(), Stop> {
        let (mut sets, mut aside) = (Vec::new(), Vec::new());
        for (place, value) in all {
            let slots = self.allocate(&value.shape, None)?;
            sets.extend(slots.iter().zip(self.terms(&value)));
            aside.push((place, Val { repr: Repr::Stored { slots, offset: None }, ..value }));
        }
        self.emit(sets, Effect::None, Terms::new(), Assembler::FOLLOWING);
        for (place, value) in aside {
            self.assign(place, value, Assembler::FOLLOWING)?;
        }
        self.emit([], Effect::None, Terms::new(), next);
        Ok(())
    }
}
