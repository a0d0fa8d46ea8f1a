//! The table of each element of a result, from one forward and one backward pass.
//!
//! Elimination joins its buckets into a tree, in which a variable is in every message between two
//! buckets that hold it. The forward pass sends each bucket's sum up. The backward pass sends each
//! child the product of everything else. An element hangs on the tree as a leaf with no table, so
//! what reaches it is the whole product, summed over the other variables. Nothing is divided or
//! subtracted (Shafer and Shenoy, 1990).
//!
//! Only accepted runs are summed. It declines if a kernel was cut, and leaves faults to its caller.

use super::eliminate::multiply;
use super::network::{Network, Variable};
use super::order::min_fill;
use crate::engine::code::Slot;
use crate::engine::flow::Loss;
use crate::engine::table::{Numbers, Table};
use crate::engine::{Reason, Stop};
use crate::limits::{Meter, Reservation};

/// Something that waits in a bucket.
enum Member<N: Numbers> {
    Kernel(Table<N>),
    /// The sum of the bucket at this position.
    Message(usize, Table<N>),
    /// The element at this position of the result.
    Element(usize),
}

struct Scoped<N: Numbers> {
    /// In order. A table may lack some of these.
    scope: Vec<Variable>,
    member: Member<N>,
}

struct Tree<'a, 'm, N: Numbers> {
    /// One for each variable in order, and the root.
    buckets: Vec<Vec<Scoped<N>>>,
    /// The position of each variable's bucket.
    turns: Vec<usize>,
    max_rows: usize,
    meter: &'a mut Meter<'m>,
    memory: Reservation,
}

const DECLINED: Stop = Stop::Declined(Reason::TooWide);

/// A table over each element's slots. No product may pass `max_rows`.
pub fn marginals<N: Numbers>(
    network: &Network<N>,
    elements: &[&[Slot]],
    max_rows: usize,
    meter: &mut Meter,
) -> Result<Vec<Table<N>>, Stop> {
    let mut members = Vec::new();
    for kernel in &network.kernels {
        let is_whole = kernel.lost.iter().all(|(loss, _)| *loss != Loss::Unexplored);
        let table = kernel.accepted.clone().filter(|_| is_whole).ok_or(DECLINED)?;
        let scope = table.columns.iter().map(|(variable, _)| *variable).collect();
        members.push(Scoped { scope, member: Member::Kernel(table) });
    }
    for (position, slots) in elements.iter().enumerate() {
        let scope = network.variables_of(slots);
        members.push(Scoped { scope, member: Member::Element(position) });
    }

    let indices = |each: &Scoped<N>| each.scope.iter().map(|variable| variable.index()).collect();
    let scopes: Vec<_> = members.iter().map(indices).collect();
    let sizes: Vec<_> = network.variables.iter().map(|(domain, _)| domain.len()).collect();
    let order = min_fill(&scopes, &sizes, &vec![false; sizes.len()], meter)?;
    let mut turns = vec![order.len(); sizes.len()];
    for (position, &variable) in order.iter().enumerate() {
        turns[variable] = position;
    }

    let buckets = (0..=order.len()).map(|_| Vec::new()).collect();
    let mut tree = Tree { buckets, turns, max_rows, memory: meter.reservation(), meter };
    for member in members {
        tree.place(member);
    }
    for position in 0..order.len() {
        tree.send_up(position)?;
    }
    let tables = tree.send_down(elements.len())?;
    Ok(tables.iter().zip(elements).map(|(table, slots)| network.part(table, slots)).collect())
}

impl<N: Numbers> Tree<'_, '_, N> {
    fn place(&mut self, each: Scoped<N>) {
        let turns = each.scope.iter().map(|variable| self.turns[variable.index()]);
        let position = turns.min().unwrap_or(self.buckets.len() - 1);
        self.buckets[position].push(each);
    }

    fn send_up(&mut self, position: usize) -> Result<(), Stop> {
        let bucket = std::mem::take(&mut self.buckets[position]);
        let mut product = Table::single(N::one());
        let mut scope = Vec::new();
        for each in &bucket {
            scope.extend(each.scope.iter().filter(|other| self.turns[other.index()] != position));
            if let Member::Kernel(table) | Member::Message(_, table) = &each.member {
                product = self.times(product, table)?;
            }
        }
        scope.sort_unstable();
        scope.dedup();
        let message = self.sum_to(product, &scope)?;
        self.buckets[position] = bucket;
        self.place(Scoped { scope, member: Member::Message(position, message) });
        Ok(())
    }

    fn send_down(&mut self, elements: usize) -> Result<Vec<Table<N>>, Stop> {
        let mut from_above = vec![Table::single(N::one()); self.buckets.len()];
        let mut tables = vec![Table::single(N::one()); elements];
        while let Some((bucket, mut product)) = self.buckets.pop().zip(from_above.pop()) {
            let (mut children, mut leaves) = (Vec::new(), Vec::new());
            for Scoped { scope, member } in bucket {
                match member {
                    Member::Kernel(table) => product = self.times(product, &table)?,
                    Member::Message(child, table) => children.push((child, scope, table)),
                    Member::Element(element) => leaves.push((element, scope)),
                }
            }
            // The products of the last none, one, two and more children.
            let mut later = vec![Table::single(N::one())];
            let mut memory = self.meter.reservation();
            for (_, _, table) in children.iter().skip(1).rev() {
                let longer = self.times(later[later.len() - 1].clone(), table)?;
                memory.grow(longer.bytes());
                later.push(longer);
            }
            for ((child, scope, table), later) in children.iter().zip(later.iter().rev()) {
                let others = self.times(product.clone(), later)?;
                from_above[*child] = self.sum_to(others, scope)?;
                product = self.times(product, table)?;
            }
            for (element, scope) in leaves {
                tables[element] = self.sum_to(product.clone(), &scope)?;
            }
        }
        Ok(tables)
    }

    /// A product of zero means that no run is accepted, which another route explains.
    fn times(&mut self, left: Table<N>, right: &Table<N>) -> Result<Table<N>, Stop> {
        multiply(right.clone(), left, None, self.max_rows, self.meter)?.ok_or(DECLINED)
    }

    fn sum_to(&mut self, mut table: Table<N>, scope: &[Variable]) -> Result<Table<N>, Stop> {
        let variables = table.columns.iter().map(|(variable, _)| *variable);
        let others: Vec<_> = variables.filter(|each| scope.binary_search(each).is_err()).collect();
        table.remove(&others);
        table.merge(self.meter)?;
        self.memory.grow(table.bytes());
        self.meter.admit(0, 0)?;
        Ok(table)
    }
}
