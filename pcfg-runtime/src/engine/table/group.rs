//! Finds the rows that agree on some columns: by direct indexing where their ranges are small,
//! and by hashing otherwise.

use hashbrown::HashTable;

use super::Column;
use crate::limits::{Exhausted, Meter, cost};

/// Groups are numbered in order of first appearance, so results never depend on a hash.
pub struct Groups {
    pub of_row: Vec<u32>,
    pub firsts: Vec<u32>,
}

const NONE: u32 = u32::MAX;
const ROWS_PER_PAYMENT: usize = 4096;

#[inline]
pub fn scramble(key: u64) -> u64 {
    let product = u128::from(key ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

impl Groups {
    pub fn of<'a>(
        columns: impl IntoIterator<Item = &'a Column>,
        rows: usize,
        meter: &mut Meter,
    ) -> Result<Self, Exhausted> {
        let varied: smallvec::SmallVec<[(&[i64], i64, u64); 8]> = (columns.into_iter())
            .filter_map(|column| match column {
                Column::Varied { values, lo, hi } => {
                    Some((&**values, *lo, hi.abs_diff(*lo).saturating_add(1)))
                }
                Column::Same(_) => None,
            })
            .collect();
        meter.spend(100 + cost::sweep(rows, 2 + varied.len()))?;
        let mut firsts = Vec::with_capacity(rows.min(1024));
        let combinations = varied.iter().try_fold(1_u64, |product, &(_, _, count)| {
            product.checked_mul(count).filter(|&product| product < u64::MAX)
        });
        if let Some(count) =
            combinations.filter(|&count| count <= (8 * rows as u64).clamp(256, 1 << 30))
        {
            let mut of_row = vec![0_u32; rows];
            for &(values, lo, count) in &varied {
                of_row.iter_mut().zip(values).for_each(|(key, value)| {
                    *key = *key * count as u32 + value.wrapping_sub(lo) as u32
                });
            }
            let mut groups = vec![NONE; count as usize];
            for (row, key) in of_row.iter_mut().enumerate() {
                let group = &mut groups[*key as usize];
                if *group == NONE {
                    *group = firsts.len() as u32;
                    firsts.push(row as u32);
                }
                *key = *group;
            }
            return Ok(Self { of_row, firsts });
        }
        // Keys that are packed without loss need no second look at the columns.
        let mut keys = vec![0_u64; rows];
        for (position, &(values, lo, count)) in varied.iter().enumerate() {
            let radix = if combinations.is_some() { count } else { scramble(position as u64) | 1 };
            keys.iter_mut().zip(values).for_each(|(key, value)| {
                *key = key.wrapping_mul(radix).wrapping_add(value.wrapping_sub(lo) as u64)
            });
        }
        let mut table = HashTable::<(u64, u32)>::with_capacity(rows.min(1 << 14));
        let mut of_row = Vec::with_capacity(rows);
        for (row, &key) in keys.iter().enumerate() {
            if row % ROWS_PER_PAYMENT == 0 {
                meter.spend(ROWS_PER_PAYMENT.min(rows - row) * cost::lookup(firsts.len()))?;
            }
            let equal = |&(other, group): &(u64, u32)| {
                other == key
                    && (combinations.is_some()
                        || varied.iter().all(|(values, ..)| {
                            values[row] == values[firsts[group as usize] as usize]
                        }))
            };
            if let Some(&(_, group)) = table.find(scramble(key), equal) {
                of_row.push(group);
                continue;
            }
            table.insert_unique(scramble(key), (key, firsts.len() as u32), |&(key, _)| {
                scramble(key)
            });
            of_row.push(firsts.len() as u32);
            firsts.push(row as u32);
        }
        Ok(Self { of_row, firsts })
    }

    pub fn len(&self) -> usize {
        self.firsts.len()
    }

    /// A column that gives each row its group's value.
    pub fn spread(&self, values: Vec<i64>) -> Column {
        Column::new(values.into()).gather(&self.of_row)
    }
}

/// The rows of each group, side by side.
pub struct Buckets {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
}

impl Buckets {
    pub fn of(groups: impl Iterator<Item = u32> + Clone, count: usize) -> Self {
        let mut starts = vec![0; count + 2];
        groups.clone().for_each(|group| starts[group as usize + 2] += 1);
        (0..count).for_each(|group| starts[group + 2] += starts[group + 1]);
        let mut rows = vec![0; starts[count + 1] as usize];
        for (row, group) in groups.enumerate() {
            let next = &mut starts[group as usize + 1];
            rows[*next as usize] = row as u32;
            *next += 1;
        }
        starts.pop();
        Self { starts, rows }
    }

    /// Groups whose rows are side by side already.
    pub fn consecutive(sizes: impl Iterator<Item = usize>) -> Self {
        let starts: Vec<_> = std::iter::once(0)
            .chain(sizes)
            .scan(0, |end, size| Some(*end + size as u32).inspect(|next| *end = *next))
            .collect();
        Self { rows: (0..starts.last().copied().unwrap_or(0)).collect(), starts }
    }

    #[inline]
    pub fn get(&self, group: u32) -> &[u32] {
        &self.rows[self.starts[group as usize] as usize..self.starts[group as usize + 1] as usize]
    }
}
