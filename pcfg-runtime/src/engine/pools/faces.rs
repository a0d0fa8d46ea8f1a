//! Lists the faces of a die, by running its code.
//!
//! That is done once for each input and each depth, and all faces are numbered through. Their
//! chances are kept as fractions, also where they were found in floats.

use std::rc::Rc;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::fill::Die;
use crate::engine::code::Pc;
use crate::engine::flow::{Destination, Flow, Loss, Settings};
use crate::engine::table::{Column, Numbers, Weights};
use crate::engine::tally::Counting;
use crate::engine::{Context, Stop};
use crate::error::{ErrorKind, Fault};
use crate::limits::{Reservation, cost};
use crate::number::{Float, Weight, bits};

pub struct Face {
    pub value: i64,
    pub end: usize,
    /// That a die shows this face, given that it shows no earlier one.
    pub chance: RBig,
}

#[derive(Clone)]
pub struct Listing {
    pub first: usize,
    /// The share of the accepted mass that may be missing, and the share that is not.
    pub unexplored: Float,
    pub explored: Float,
    /// Of any face's chance.
    pub roundings: u32,
}

/// The die, its inputs, the depth's bits, and whether the numbers round.
type Key = (u32, Vec<i64>, Option<u64>, bool);

/// The dice of all pools. No listing is ever forgotten, since stores hold the numbers of its faces.
#[derive(Default)]
pub struct Dice {
    dice: Vec<Rc<Die>>,
    faces: Vec<Face>,
    listings: FxHashMap<Key, Listing>,
    memory: Vec<Reservation>,
}

impl Dice {
    pub(super) fn face(&self, number: i64) -> Option<&Face> {
        self.faces.get(number as usize)
    }

    pub(super) fn add(&mut self, die: Die) -> u32 {
        self.dice.push(Rc::new(die));
        self.dice.len() as u32 - 1
    }
}

pub fn rounds<N: Numbers>() -> bool {
    N::from_float(Float::ZERO).is_some()
}

/// A die belongs to one pool, and so is always listed in the same order.
pub fn listing<N: Numbers>(
    die: u32,
    from_top: bool,
    inputs: &[i64],
    depth: Option<f64>,
    context: &mut Context,
) -> Result<Listing, Stop> {
    let key = (die, inputs.to_vec(), depth.map(f64::to_bits), rounds::<N>());
    if let Some(known) = context.dice.listings.get(&key) {
        return Ok(known.clone());
    }
    let listing = list::<N>(die, from_top, inputs, depth, context)?;
    context.dice.listings.insert(key, listing.clone());
    Ok(listing)
}

/// The values of a die with their weights, and the mass that may yet be accepted.
fn roll<N: Numbers>(
    die: &Die,
    inputs: &[i64],
    depth: Option<f64>,
    context: &mut Context,
) -> Result<(Vec<(i64, N)>, Float), Stop> {
    let settings = Settings { depth, counting: Counting::Off, too_wide: None, keep_faults: true };
    let columns = die.inputs.iter().zip(inputs).map(|(&slot, &word)| (slot, Column::Same(word)));
    let mut flow = Flow::<N>::new(context, &die.code, settings);
    let (mut faces, mut unexplored) = (Vec::new(), Float::ZERO);
    for (place, mut table) in flow.kernel(&(Pc(0)..die.code.end()), columns.collect(), 1)? {
        match place {
            Destination::At(_) | Destination::Head(_) => {
                table.retain(|slot| slot == die.code.result[0]);
                table.merge(&mut flow.context.meter)?;
                let face = |row| (table.value(die.code.result[0], row), table.weights.get(row));
                faces.extend((0..table.len()).map(face));
            }
            Destination::Lost(Loss::Faulted(fault)) => match flow.faults[fault.index()].kind() {
                // The loop that filled the array may have had the value as a counter, or dropped it.
                ErrorKind::Overflow => return Err(Fault::Overflow.into()),
                ErrorKind::NotExact => return Err(Fault::Irrational.into()),
                // It has met any other fault, unless that lay past its frontier.
                _ => unexplored.add(&table.weights.total().to_float()),
            },
            Destination::Lost(Loss::Unexplored) => {
                unexplored.add(&table.weights.total().to_float())
            }
            Destination::Lost(Loss::Rejected(_) | Loss::Diverged) => {}
        }
    }
    Ok((faces, unexplored))
}

fn list<N: Numbers>(
    die: u32,
    from_top: bool,
    inputs: &[i64],
    depth: Option<f64>,
    context: &mut Context,
) -> Result<Listing, Stop> {
    let die = context.dice.dice[die as usize].clone();
    let (mut faces, unexplored) = roll::<N>(&die, inputs, depth, context)?;
    let Context { dice, meter, .. } = context;
    // Last face first, so that the mass of the later ones adds up on the way.
    faces.sort_unstable_by(|a, b| if from_top { a.0.cmp(&b.0) } else { b.0.cmp(&a.0) });
    let (first, mut memory) = (dice.faces.len(), meter.reserve(256 + 8 * inputs.len())?);
    let (mut listed, mut total, mut roundings) = (Vec::new(), RBig::ZERO, 0);
    for (value, weight) in &faces {
        let words = 2 + bits(&total) / 64 + weight.words() + weight.log2().abs() as usize / 64;
        meter.spend(200 + 3 * cost::reduction(words, words))?;
        memory.grow(2 * size_of::<Face>() + 16 * words);
        meter.admit(first + listed.len(), 0)?;
        roundings = weight.to_float().roundings().max(roundings);
        let weight = weight.as_fraction();
        total += &weight;
        listed.push(Face { value: *value, end: first + faces.len(), chance: weight / &total });
    }
    dice.faces.extend(listed.into_iter().rev());
    dice.memory.push(memory);
    let explored = Float::sum(faces.iter().map(|(_, weight)| weight.to_float()));
    let [explored, unexplored] = match (explored.is_zero(), unexplored.is_zero()) {
        (true, _) => [Float::ZERO, Float::one()],
        (false, true) => [Float::one(), Float::ZERO],
        (false, false) => {
            [explored, unexplored].map(|own| own.over(&Float::sum([explored, unexplored])))
        }
    };
    Ok(Listing { first, unexplored, explored, roundings })
}
