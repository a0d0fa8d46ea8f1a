//! The parallel borders by which a graph's regions are told apart.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::IBig;

use crate::engine::symbolic::{Cell, Form};

/// The finest graph has a border at every integer between parallel tests, up to so many.
const MAX_GAP: i64 = 2048;

#[derive(Clone, Copy, PartialEq)]
pub enum Fineness {
    /// A border at each test, and at so many integers on either side.
    Around(i64),
    /// At every integer between tests too.
    Between(i64),
}

/// Divides stores by how many of some cuts a form has reached.
#[derive(Clone, PartialEq)]
pub struct Borders {
    /// Its constant is 0.
    form: Form,
    /// In ascending order.
    cuts: Vec<IBig>,
}

impl Borders {
    /// For the forms whose signs a loop tests.
    pub fn of(tests: &[Form], fineness: Fineness) -> Vec<Self> {
        let mut families = BTreeMap::<Form, BTreeSet<IBig>>::new();
        for test in tests {
            let test = if test.rises() { test.clone() } else { test.opposite() };
            families.entry(test.shifted(-test.constant())).or_default().insert(-test.constant());
        }
        let (Fineness::Around(reach) | Fineness::Between(reach)) = fineness;
        let refined = |(form, tested): (Form, BTreeSet<IBig>)| {
            let (mut cuts, mut spare) = (BTreeSet::new(), MAX_GAP);
            for cut in &tested {
                let next = tested.range(cut..).nth(1);
                let gap = next.and_then(|next| i64::try_from(next - cut).ok());
                let gap = gap
                    .filter(|&gap| fineness == Fineness::Between(reach) && gap <= spare)
                    .unwrap_or(0);
                spare -= gap;
                cuts.extend((-reach..=reach.max(gap)).map(|shift| cut + shift));
            }
            Self { form, cuts: cuts.into_iter().collect() }
        };
        families.into_iter().map(refined).collect()
    }

    fn reached(&self, value: &IBig) -> usize {
        self.cuts.partition_point(|cut| cut <= value)
    }

    pub fn band_at(&self, coordinates: &[IBig]) -> usize {
        self.reached(&self.form.at(coordinates))
    }

    /// The band that a whole cell is in once its unknowns are replaced by these forms. An `Err` is a
    /// form by which the cell must be split first.
    pub fn band_after(&self, cell: &Cell, forms: &[Form]) -> Result<usize, Form> {
        let form = self.form.after(forms);
        let mut lowest = cell.least(&form).map_or(0, |least| self.reached(&least));
        let mut highest =
            cell.greatest(&form).map_or(self.cuts.len(), |greatest| self.reached(&greatest));
        while lowest < highest {
            let middle = lowest.midpoint(highest);
            let border = form.shifted(-&self.cuts[middle]).tightened();
            match cell.decides(&border).ok_or(border)? {
                true => lowest = middle + 1,
                false => highest = middle,
            }
        }
        Ok(lowest)
    }

    /// The forms that are at least 0 in a band.
    pub fn sides(&self, band: usize) -> impl Iterator<Item = Form> {
        let from = |position: usize| self.cuts.get(position).map(|cut| self.form.shifted(-cut));
        band.checked_sub(1).and_then(from).into_iter().chain(from(band).map(|next| next.opposite()))
    }
}
