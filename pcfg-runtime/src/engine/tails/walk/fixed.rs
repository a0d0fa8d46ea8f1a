//! Square matrices of chances in fixed point. Every result is rounded down.

use dashu_base::UnsignedAbs;
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::limits::{Exhausted, Meter, cost};

#[derive(Clone)]
pub struct Matrix {
    pub rows: Vec<Vec<UBig>>,
    /// The bits after the point.
    pub places: usize,
}

impl Matrix {
    pub fn zero(order: usize, places: usize) -> Self {
        Self { rows: vec![vec![UBig::ZERO; order]; order], places }
    }

    pub fn one(&self) -> UBig {
        UBig::ONE << self.places
    }

    pub fn add_at(&mut self, row: usize, column: usize, chance: &RBig) {
        self.rows[row][column] +=
            (chance.numerator().unsigned_abs() << self.places) / chance.denominator();
    }

    pub fn row_sums(&self) -> impl Iterator<Item = UBig> {
        self.rows.iter().map(|row| row.iter().sum())
    }

    /// For one row times a number.
    fn row_work(&self) -> usize {
        let words = self.places / 64 + 1;
        self.rows.len() * (50 + cost::product(words, words))
    }

    pub fn plus(mut self, other: &Self) -> Self {
        let entries = self.rows.iter_mut().flatten().zip(other.rows.iter().flatten());
        entries.for_each(|(own, other)| *own += other);
        self
    }

    pub fn times(&self, other: &Self, meter: &mut Meter) -> Result<Self, Exhausted> {
        let mut product = Self::zero(self.rows.len(), self.places);
        for (sums, row) in product.rows.iter_mut().zip(&self.rows) {
            for (factor, other) in row.iter().zip(&other.rows).filter(|(own, _)| !own.is_zero()) {
                meter.spend(self.row_work())?;
                sums.iter_mut().zip(other).for_each(|(sum, entry)| *sum += factor * entry);
            }
            sums.iter_mut().for_each(|sum| *sum >>= self.places);
        }
        Ok(product)
    }

    pub fn apply(&self, column: &[UBig]) -> Vec<UBig> {
        let product = |row: &Vec<UBig>| row.iter().zip(column).map(|(a, b)| a * b).sum::<UBig>();
        self.rows.iter().map(|row| product(row) >> self.places).collect()
    }

    /// The sum of all its powers, from the identity on: the mean visits to each row from each.
    /// A row that never leaves itself counts as one that is never left for anywhere.
    pub fn star(mut self, meter: &mut Meter) -> Result<Self, Exhausted> {
        let (one, places) = (self.one(), self.places);
        for pivot in 0..self.rows.len() {
            let staying = &self.rows[pivot][pivot];
            let visits =
                if *staying < one { (&one << places) / (&one - staying) } else { one.clone() };
            let onward: Vec<_> =
                self.rows[pivot].iter().map(|entry| (entry * &visits) >> places).collect();
            let work = self.row_work();
            for row in self.rows.iter_mut().filter(|row| !row[pivot].is_zero()) {
                meter.spend(work)?;
                let into = row[pivot].clone();
                row.iter_mut()
                    .zip(&onward)
                    .for_each(|(own, other)| *own += (&into * other) >> places);
            }
        }
        self.rows.iter_mut().enumerate().for_each(|(own, row)| row[own] += &one);
        Ok(self)
    }
}
