//! Numbers the distinct stores among the rows of many tables.

use hashbrown::HashTable;

use super::Column;
use super::group::scramble;
use crate::engine::code::Slot;

enum Stored {
    Same(i64),
    Varied(Vec<i64>),
}

#[derive(Default)]
pub struct Interner {
    /// Sorted by slot. A slot that is missing holds 0.
    columns: Vec<(Slot, Stored)>,
    hashes: Vec<u64>,
    numbers: HashTable<u32>,
}

impl Interner {
    pub fn len(&self) -> usize {
        self.hashes.len()
    }

    /// With the spare room of vectors that grow.
    pub fn bytes(&self) -> usize {
        let column = |(_, stored): &(Slot, Stored)| match stored {
            Stored::Same(_) => 0,
            Stored::Varied(values) => 8 * values.capacity(),
        };
        let numbers = 6 * self.numbers.capacity() + 8 * self.hashes.capacity();
        numbers + size_of_val(&self.columns[..]) + self.columns.iter().map(column).sum::<usize>()
    }

    /// Each row's number. A new store gets the next one.
    pub fn intern(&mut self, columns: &[(Slot, Column)], rows: usize) -> Vec<u32> {
        // The hash is linear in the values, so that a missing column and a column of 0 agree.
        let multiplier = |slot: Slot| scramble(slot.0.into()) | 1;
        let constant = columns.iter().filter_map(|(slot, column)| {
            Some(multiplier(*slot).wrapping_mul(column.same()? as u64))
        });
        let mut hashes = vec![constant.fold(0, u64::wrapping_add); rows];
        for (slot, column) in columns {
            if let Column::Varied { values, .. } = column {
                let multiplier = multiplier(*slot);
                hashes.iter_mut().zip(&**values).for_each(|(hash, &value)| {
                    *hash = hash.wrapping_add(multiplier.wrapping_mul(value as u64))
                });
            }
            if let Err(at) = self.columns.binary_search_by_key(slot, |(own, _)| *own) {
                self.columns.insert(
                    at,
                    (*slot, Stored::Same(if self.hashes.is_empty() { column.get(0) } else { 0 })),
                );
            }
        }
        let (zero, mut given) = (Column::ZERO, columns.iter().peekable());
        let mut varied = smallvec::SmallVec::<[_; 8]>::new();
        for (slot, stored) in &mut self.columns {
            let column =
                given.next_if(|(other, _)| other == slot).map_or(&zero, |(_, column)| column);
            if let Stored::Same(value) = *stored
                && column.same() != Some(value)
            {
                *stored = Stored::Varied(vec![value; self.hashes.len()]);
            }
            if let Stored::Varied(values) = stored {
                varied.push((values, column));
            }
        }
        // Most rows are known. Guessing by hash and checking a column at a time is the fast way.
        let guess = |&hash: &u64| {
            let hash = scramble(hash);
            self.numbers.find(hash, |&number| self.hashes[number as usize] == hash).copied()
        };
        let guesses: Vec<_> = hashes.iter().map_while(guess).collect();
        let agrees = |(values, column): &(&mut Vec<i64>, &Column)| {
            let known = guesses.iter().map(|&number| values[number as usize]);
            match column {
                Column::Same(value) => known.fold(0, |wrong, known| wrong | (known ^ value)) == 0,
                Column::Varied { values, .. } => {
                    known.zip(&**values).fold(0, |wrong, (known, value)| wrong | (known ^ value))
                        == 0
                }
            }
        };
        let mut numbers = if varied.iter().all(agrees) { guesses } else { Vec::new() };
        let rest = hashes.into_iter().map(scramble).enumerate().skip(numbers.len());
        numbers.extend(rest.map(|(row, hash)| {
            let equal = |&number: &u32| {
                varied.iter().all(|(values, column)| values[number as usize] == column.get(row))
            };
            if let Some(&number) = self.numbers.find(hash, equal) {
                return number;
            }
            let number = self.hashes.len() as u32;
            self.hashes.push(hash);
            self.numbers.insert_unique(hash, number, |&number| self.hashes[number as usize]);
            varied.iter_mut().for_each(|(values, column)| values.push(column.get(row)));
            number
        }));
        numbers
    }

    pub fn columns(&self, numbers: impl Iterator<Item = u32> + Clone) -> Vec<(Slot, Column)> {
        let column = |stored: &Stored| match stored {
            Stored::Same(value) => Column::Same(*value),
            Stored::Varied(values) => {
                Column::new(numbers.clone().map(|number| values[number as usize]).collect())
            }
        };
        self.columns.iter().map(|(slot, stored)| (*slot, column(stored))).collect()
    }
}
