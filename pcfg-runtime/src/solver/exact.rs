//! Exact solutions by p-adic lifting (Dixon, 1982): eliminate once modulo a prime, get the solution
//! digit by digit in that base, and recover the fractions (Wang, 1981).
//!
//! The number of digits is proven enough. With rows scaled to integers, the determinant and every
//! cofactor count spanning forests, so none exceeds the product of the diagonal.

use dashu_base::{BitTest, DivRem, DivRemAssign, EstimatedLog2, RemEuclid};
use dashu_int::{IBig, UBig};

use super::elimination::Factors;
use super::integers::{common_denominator, words};
use super::modular::{Modulus, PRIMES};
use super::pattern::Pattern;
use super::{Solve, System};
use crate::limits::{Exhausted, Meter, Reservation, cost};
use crate::number::{Ratio, Weight};

const BITS_PER_DIGIT: usize = 60;

pub struct Lifting {
    pattern: Pattern,
    modulus: Modulus,
    factors: Factors<u64>,
    /// What each state's row was multiplied by.
    scales: Vec<UBig>,
    /// The scaled matrix, by rank: `(from, to, entry)`, with the diagonal negated.
    entries: Vec<(u32, u32, IBig)>,
    /// The same, if residuals fit in a word.
    small_entries: Option<Vec<(u32, u32, i64)>>,
    determinant_bits: usize,
    _memory: Reservation,
}

impl Solve for Ratio {
    type Solver = Lifting;

    fn solver(system: System<Self>, meter: &mut Meter) -> Result<Lifting, Exhausted> {
        // Lifting reads the factors once for each digit, so the zeros in a dissection's fronts cost more
        // than they save.
        let pattern = match system.shortcuts.dissection {
            Some(true) => Pattern::of(&system, meter)?,
            Some(false) | None => Pattern::by_degree(&system, meter)?,
        };
        let mut memory = meter.reserve(3 * system.bytes())?;
        let System { starts, targets, mut weights, mut exits, shortcuts } = system;
        for weight in weights.iter_mut().chain(&mut exits) {
            meter.spend(cost::reduction(words(&weight.numerator), words(&weight.denominator)))?;
            *weight = weight.reduced();
        }
        let mut whole =
            System { starts, targets, weights: Vec::new(), exits: Vec::new(), shortcuts };
        let (mut scales, mut entries, mut log2_determinant) = (Vec::new(), Vec::new(), 0.0);
        for (state, exit) in exits.iter().enumerate() {
            let (edges, rank) = (whole.edges(state), pattern.rank[state]);
            let scale = common_denominator(
                weights[edges.clone()].iter().chain([exit]).map(|weight| &weight.denominator),
                edges.len(),
                meter,
            )?;
            meter.spend((edges.len() + 1) * 2 * cost::product(words(&scale), words(&scale)))?;
            memory.grow(16 * (edges.len() + 2) * words(&scale));
            let scaled = |weight: &Self| &scale / &weight.denominator * &weight.numerator;
            whole.weights.extend(weights[edges.clone()].iter().map(scaled));
            whole.exits.push(scaled(exit));
            let diagonal = whole.weights[edges.clone()].iter().sum::<UBig>() + &whole.exits[state];
            log2_determinant += f64::from(diagonal.log2_bounds().1);
            entries.push((rank, rank, -IBig::from(diagonal)));
            entries.extend(edges.map(|edge| {
                (
                    rank,
                    pattern.rank[whole.targets[edge] as usize],
                    whole.weights[edge].clone().into(),
                )
            }));
            scales.push(scale);
        }
        for modulus in PRIMES.map(Modulus::new) {
            let residues = whole.map(|entry| modulus.factor(entry % modulus.prime));
            if let Some(factors) = Factors::new(&modulus, &residues, &pattern, meter)? {
                let small_entries = small(&entries, scales.len());
                return Ok(Lifting {
                    pattern,
                    modulus,
                    factors,
                    scales,
                    entries,
                    small_entries,
                    determinant_bits: log2_determinant as usize + 2,
                    _memory: memory,
                });
            }
        }
        Err(Exhausted::Allowance)
    }

    fn is_dissected(solver: &Lifting) -> bool {
        solver.pattern.is_dissected
    }

    fn visits(
        solver: &mut Lifting,
        entering: Vec<Self>,
        wanted: &[bool],
        meter: &mut Meter,
    ) -> Result<Vec<Self>, Exhausted> {
        let rank = &solver.pattern.rank;
        let scale = common_denominator(
            entering.iter().map(|mass| &mass.denominator),
            entering.len(),
            meter,
        )?;
        let mut right_side = vec![UBig::ZERO; entering.len()];
        for (mass, &rank) in entering.iter().zip(rank).filter(|(mass, _)| !mass.is_zero()) {
            meter.spend(2 * cost::product(words(&scale), words(&mass.denominator)))?;
            right_side[rank as usize] = &scale / &mass.denominator * &mass.numerator;
        }
        let numerator_bits = right_side.iter().sum::<UBig>().bit_len() + solver.determinant_bits;
        let length = (numerator_bits + solver.determinant_bits + 2).div_ceil(BITS_PER_DIGIT);
        let states: Vec<_> = (0..wanted.len()).filter(|&state| wanted[state]).collect();
        meter.admit(0, 32_usize.saturating_mul(length).saturating_mul(states.len()))?;
        let digits = solver.lift(right_side, length, &states, meter)?;

        let prime = solver.modulus.prime;
        let modulus = UBig::from(prime).pow(length);
        let (mut denominator, mut found) = (UBig::ONE, Vec::new());
        for digits in &digits {
            meter.spend(2 * length * length)?;
            let residue =
                digits.iter().rev().fold(UBig::ZERO, |value, &digit| value * prime + digit);
            let (numerator, factor) =
                recover(residue * &denominator % &modulus, &modulus, numerator_bits, meter)?;
            denominator *= factor;
            found.push((numerator, denominator.clone()));
        }
        let (mut visits, common) = (vec![Self::zero(); wanted.len()], &denominator * scale);
        for (&state, (numerator, partial)) in states.iter().zip(found) {
            meter.spend(2 * cost::product(length, length))?;
            visits[state] = Self::new(
                numerator * (&denominator / partial) * &solver.scales[state],
                common.clone(),
            );
        }
        Ok(visits)
    }
}

fn small(entries: &[(u32, u32, IBig)], size: usize) -> Option<Vec<(u32, u32, i64)>> {
    let mut column_sums = vec![0_u64; size];
    let narrow = |(from, to, entry): &(u32, u32, IBig)| {
        let (entry, sum) = (i64::try_from(entry).ok()?, &mut column_sums[*to as usize]);
        *sum = sum.checked_add(entry.unsigned_abs()).filter(|&sum| sum < 1 << 59)?;
        Some((*from, *to, entry))
    };
    entries.iter().map(narrow).collect()
}

impl Lifting {
    /// The lowest digits of the solution at some states.
    fn lift(
        &self,
        mut right_side: Vec<UBig>,
        length: usize,
        states: &[usize],
        meter: &mut Meter,
    ) -> Result<Vec<Vec<u64>>, Exhausted> {
        let (size, prime) = (right_side.len(), self.modulus.prime);
        let mut digits = vec![Vec::with_capacity(length); states.len()];
        let mut digit = vec![0; size];
        let mut unfed: Vec<_> = (0..size).collect();
        let (mut small, mut large) = (vec![0_i64; size], vec![IBig::ZERO; size]);
        for _ in 0..length {
            unfed.retain(|&rank| !right_side[rank].is_zero());
            meter.spend(2 * (self.factors.len() + self.entries.len()) + unfed.len() * length)?;
            if self.small_entries.is_some() {
                unfed
                    .iter()
                    .for_each(|&rank| small[rank] += right_side[rank].div_rem_assign(prime) as i64);
                for (digit, &residual) in digit.iter_mut().zip(&small) {
                    // Of these three, the one in `0..prime` is the least.
                    let own = residual.cast_unsigned();
                    *digit = own.min(own.wrapping_add(prime)).min(own.wrapping_sub(prime));
                }
            } else {
                unfed
                    .iter()
                    .for_each(|&rank| large[rank] += right_side[rank].div_rem_assign(prime));
                digit.iter_mut().zip(&large).for_each(|(digit, residual)| {
                    *digit = residual.rem_euclid(IBig::from(prime)).try_into().unwrap_or(0)
                });
            }
            self.factors.solve(&self.modulus, &self.pattern, &mut digit);
            digits
                .iter_mut()
                .zip(states)
                .for_each(|(digits, &state)| digits.push(digit[self.pattern.rank[state] as usize]));
            if let Some(entries) = &self.small_entries {
                // The division is exact and its result fits a word, so it can be done modulo 2^64.
                for &(from, to, entry) in entries {
                    small[to as usize] = small[to as usize]
                        .wrapping_add(entry.wrapping_mul(digit[from as usize] as i64));
                }
                small.iter_mut().for_each(|residual| {
                    *residual = residual.wrapping_mul(self.modulus.inverse as i64)
                });
            } else {
                meter.spend(16 * self.entries.len() * (1 + self.determinant_bits / size / 64))?;
                self.entries.iter().for_each(|(from, to, entry)| {
                    large[*to as usize] += entry * digit[*from as usize]
                });
                large.iter_mut().for_each(|residual| *residual /= prime);
            }
        }
        Ok(digits)
    }
}

/// The one positive fraction with this residue and a numerator of at most so many bits.
fn recover(
    residue: UBig,
    modulus: &UBig,
    numerator_bits: usize,
    meter: &mut Meter,
) -> Result<(UBig, UBig), Exhausted> {
    let (mut earlier, mut current) = ((modulus.clone(), UBig::ZERO), (residue, UBig::ONE));
    while current.0.bit_len() > numerator_bits {
        meter.spend(modulus.bit_len() / 32)?;
        let (quotient, remainder) = earlier.0.div_rem(&current.0);
        let next = (remainder, earlier.1 + quotient * &current.1);
        earlier = std::mem::replace(&mut current, next);
    }
    Ok(current)
}
