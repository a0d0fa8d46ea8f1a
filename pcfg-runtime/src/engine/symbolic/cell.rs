//! Polyhedra, each held both as its constraints and as what generates it.
//!
//! Every point of a cell is a mixture of its corners plus a sum of its directions. So an affine
//! inequality holds throughout if it holds for each [`Generator`]. Generators are kept up as each
//! constraint is added, by the double description method (Motzkin and others, 1953; Fukuda and
//! Prodon, 1996). All arithmetic is exact.

use dashu_base::{DivEuclid, Sign};
use dashu_int::IBig;
use fixedbitset::FixedBitSet;

use super::form::{Form, common_factor};

/// Homogeneous coordinates. The first is 0 for a direction, and a corner's denominator.
#[derive(Clone, Debug)]
pub struct Generator(Vec<IBig>);

impl Generator {
    pub fn of_point(values: impl Iterator<Item = i64>) -> Self {
        Self(std::iter::once(1).chain(values).map(IBig::from).collect())
    }

    pub fn coordinates(&self) -> &[IBig] {
        &self.0
    }

    pub fn denominator(&self) -> &IBig {
        &self.0[0]
    }

    pub fn is_direction(&self) -> bool {
        self.0[0].is_zero()
    }

    /// Where it goes when each unknown is replaced by a form.
    pub fn image(&self, forms: &[Form]) -> Self {
        let moved = forms.iter().map(|form| form.at(&self.0));
        Self(std::iter::once(self.0[0].clone()).chain(moved).collect())
    }

    fn reversed(&self) -> Self {
        Self(self.0.iter().map(|coordinate| -coordinate).collect())
    }

    /// Adds the multiple of `pivot` that makes a form 0. The form is positive at `pivot`.
    fn slid(&self, form: &Form, pivot: &Self) -> Self {
        let (own, other) = (form.at(&self.0), form.at(&pivot.0));
        let mut sum: Vec<_> =
            self.0.iter().zip(&pivot.0).map(|(a, b)| a * &other - b * &own).collect();
        if let Some(factor) = common_factor(&sum) {
            sum.iter_mut().for_each(|coordinate| *coordinate /= &factor);
        }
        Self(sum)
    }
}

#[derive(Clone, Debug)]
struct Extreme {
    generator: Generator,
    /// The constraints that are 0 here.
    tight: FixedBitSet,
}

/// The points at which each of some forms is at least 0. There is at least one.
#[derive(Clone, Debug)]
pub struct Cell {
    /// The first keeps denominators from being negative.
    constraints: Vec<Form>,
    extremes: Vec<Extreme>,
    /// Directions that go both ways. Every constraint is 0 along them.
    lines: Vec<Generator>,
}

impl Cell {
    pub fn everything(unknowns: usize) -> Self {
        let axis = |own| Generator((0..=unknowns).map(|each| IBig::from(each == own)).collect());
        Self {
            constraints: vec![Form::of_constant(1, unknowns)],
            extremes: vec![Extreme { generator: axis(0), tight: FixedBitSet::new() }],
            lines: (1..=unknowns).map(axis).collect(),
        }
    }

    pub fn unknowns(&self) -> usize {
        self.constraints[0].coefficients().len()
    }

    /// Roughly what a copy or a cut costs, in work and in bytes.
    pub fn size(&self) -> usize {
        let vectors = self.constraints.len() + self.extremes.len() + self.lines.len();
        vectors * (100 + 30 * self.unknowns()) + 20 * self.extremes.len().pow(2)
    }

    pub fn generators(&self) -> impl Iterator<Item = Generator> {
        let both_ways = self.lines.iter().flat_map(|line| [line.clone(), line.reversed()]);
        self.extremes.iter().map(|extreme| extreme.generator.clone()).chain(both_ways)
    }

    pub fn contains(&self, point: &Generator) -> bool {
        self.constraints.iter().all(|form| form.at(&point.0) >= IBig::ZERO)
    }

    /// The form is no greater at any integer point. `None` if it has no bound.
    pub fn greatest(&self, form: &Form) -> Option<IBig> {
        if self.lines.iter().any(|line| !form.at(&line.0).is_zero()) {
            return None;
        }
        let mut greatest = None;
        for Extreme { generator, .. } in &self.extremes {
            let value = form.at(&generator.0);
            if !generator.is_direction() {
                greatest = greatest.max(Some(value.div_euclid(generator.denominator())));
            } else if value > IBig::ZERO {
                return None;
            }
        }
        greatest
    }

    pub fn least(&self, form: &Form) -> Option<IBig> {
        self.greatest(&form.times(-1)).map(|value| -value)
    }

    /// Whether the form is at least 0, if that is the same at every integer point.
    pub fn decides(&self, form: &Form) -> Option<bool> {
        let form = form.tightened();
        if self.least(&form).is_some_and(|least| least >= IBig::ZERO) {
            Some(true)
        } else {
            self.greatest(&form).filter(|greatest| *greatest < IBig::ZERO).map(|_| false)
        }
    }

    /// Its forms, each of which is at least 0.
    pub fn constraints(&self) -> &[Form] {
        &self.constraints[1..]
    }

    /// A cell with all the integer points at which the form is at least 0. `None` if it is empty.
    pub fn cut(mut self, form: &Form) -> Option<Self> {
        let form = form.tightened();
        match self.lines.iter().position(|line| !form.at(&line.0).is_zero()) {
            Some(position) => self.halve_line(position, &form),
            None if self.extremes.iter().all(|each| form.at(&each.generator.0) >= IBig::ZERO) => {
                return Some(self);
            }
            None => self.replace_outside(&form),
        }
        self.constraints.push(form);
        self.extremes.iter().any(|extreme| !extreme.generator.is_direction()).then_some(self)
    }

    /// All else slides along the line to where the form is 0, and half of the line is left.
    fn halve_line(&mut self, position: usize, form: &Form) {
        let (line, new) = (self.lines.swap_remove(position), self.constraints.len());
        let half = if form.at(&line.0).sign() == Sign::Negative { line.reversed() } else { line };
        self.lines.iter_mut().for_each(|line| *line = line.slid(form, &half));
        for extreme in &mut self.extremes {
            extreme.generator = extreme.generator.slid(form, &half);
            extreme.tight.grow_and_insert(new);
        }
        self.extremes.push(Extreme { generator: half, tight: (0..new).collect() });
    }

    /// Each edge that crosses the new boundary gives an extreme on it.
    fn replace_outside(&mut self, form: &Form) {
        let new = self.constraints.len();
        let values: Vec<_> = self.extremes.iter().map(|each| form.at(&each.generator.0)).collect();
        let side = |order| {
            let all = self.extremes.iter().zip(&values);
            all.filter(move |(_, value)| (*value).cmp(&IBig::ZERO) == order).map(|(each, _)| each)
        };
        let mut kept: Vec<_> = side(std::cmp::Ordering::Equal).cloned().collect();
        for inside in side(std::cmp::Ordering::Greater) {
            for outside in side(std::cmp::Ordering::Less) {
                let tight = &inside.tight & &outside.tight;
                let on_face = self.extremes.iter().filter(|each| tight.is_subset(&each.tight));
                if on_face.count() == 2 {
                    let generator = outside.generator.slid(form, &inside.generator);
                    kept.push(Extreme { generator, tight });
                }
            }
        }
        kept.iter_mut().for_each(|extreme| extreme.tight.grow_and_insert(new));
        kept.extend(side(std::cmp::Ordering::Greater).cloned());
        self.extremes = kept;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_form(random: &mut fastrand::Rng) -> Form {
        let mut form = Form::of_constant(random.i64(-4..=6), 3);
        for unknown in 0..3 {
            form = form.plus(&Form::of_unknown(unknown, 3).times(random.i64(-2..=2)));
        }
        form
    }

    #[test]
    fn a_cell_keeps_every_integer_point_within_its_bounds() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut bounded, mut empty) = (0, 0);
        for _ in 0..300 {
            let forms: Vec<_> = (0..random.usize(1..8)).map(|_| random_form(&mut random)).collect();
            let grid = (0..729).map(|n| [n % 9, n / 9 % 9, n / 81].map(|digit| digit - 4));
            let mut points: Vec<_> = grid.map(|at| Generator::of_point(at.into_iter())).collect();
            points.retain(|point| forms.iter().all(|form| form.at(&point.0) >= IBig::ZERO));
            let Some(cell) = forms.iter().try_fold(Cell::everything(3), Cell::cut) else {
                assert!(points.is_empty(), "{forms:?}");
                empty += 1;
                continue;
            };
            assert!(points.iter().all(|point| cell.contains(point)));
            assert!(cell.generators().all(|generator| cell.contains(&generator)));
            for goal in (0..10).map(|_| random_form(&mut random)) {
                let Some(greatest) = cell.greatest(&goal) else { continue };
                assert!(points.iter().all(|point| goal.at(&point.0) <= greatest), "{forms:?}");
                bounded += 1;
            }
        }
        assert!(bounded > 300 && empty > 10, "{bounded} {empty}");
    }
}
