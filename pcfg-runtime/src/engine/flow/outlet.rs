//! Where mass goes that does not simply move on: to a later position, or to a loss.
//!
//! A loss keeps only the weight of each origin, since nothing later reads its variables.

use super::Settings;
use super::pending::{Destination, Loss, Pending};
use crate::engine::Context;
use crate::engine::code::{Pc, Slot};
use crate::engine::table::{Numbers, Table};
use crate::limits::{Exhausted, Meter};

/// The part of a flow that is needed by work that runs no further code.
pub struct Outlet<'a, 'm, N: Numbers> {
    pub context: &'a mut Context<'m>,
    pub settings: &'a Settings,
    pub pending: &'a mut Pending<N>,
}

impl<'m, N: Numbers> Outlet<'_, 'm, N> {
    pub fn meter(&mut self) -> &mut Meter<'m> {
        &mut self.context.meter
    }

    pub fn send(&mut self, to: Pc, table: Table<N>) -> Result<(), Exhausted> {
        self.pending.add(Destination::At(to), table, &mut self.context.meter)
    }

    pub fn lose(&mut self, loss: Loss, table: Table<N>) -> Result<(), Exhausted> {
        let Some(mut table) = self.settings.counting.probabilities(table) else { return Ok(()) };
        table.retain(|slot| slot == Slot::ORIGIN);
        table.merge(&mut self.context.meter)?;
        self.pending.add(Destination::Lost(loss), table, &mut self.context.meter)
    }
}
