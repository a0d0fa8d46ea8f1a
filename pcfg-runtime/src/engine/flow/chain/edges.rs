//! A loop's chain while it grows: the edges out of each state, side by side.

use crate::engine::table::{Numbers, Weights};
use crate::engine::tally::Steps;
use crate::limits::{Exhausted, Meter};
use crate::solver::Chain;

pub struct Edges<N> {
    pub chain: Chain<N>,
    pub steps: Steps,
    /// The memory of the weights' long numbers.
    digit_bytes: usize,
}

impl<N: Numbers> Edges<N> {
    const EDGE_BYTES: usize = size_of::<u32>() + size_of::<N>();

    pub fn new() -> Self {
        let chain = Chain { rows: Vec::new(), targets: Vec::new(), weights: Vec::new() };
        Self { chain, steps: Steps::default(), digit_bytes: 0 }
    }

    pub fn len(&self) -> usize {
        self.chain.targets.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.chain.rows[..])
            + self.chain.targets.capacity() * Self::EDGE_BYTES
            + self.steps.bytes()
            + self.digit_bytes
    }

    /// Counts the memory of weights that are about to be put on edges.
    pub fn expect(&mut self, weights: &N::Weights) {
        self.digit_bytes += weights.digit_bytes();
    }

    /// Sets aside room for so many edges out of each source, for [`Self::push`] to fill.
    pub fn make_room(
        &mut self,
        sources: &[usize],
        counts: &[u32],
        with_steps: bool,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let mut end = self.len() as u32;
        for (&source, &count) in sources.iter().zip(counts) {
            self.chain.rows[source] = end..end;
            end = end.checked_add(count).ok_or(Exhausted::Stores(u32::MAX as usize))?;
        }
        let end = end as usize;
        // The vectors are copied when they grow.
        if end > self.chain.targets.capacity() {
            meter.admit(0, end * (Self::EDGE_BYTES + size_of::<u32>()))?;
        }
        self.chain.targets.resize(end, 0);
        self.chain.weights.resize(end, N::zero());
        if with_steps {
            self.steps.resize(end);
        }
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, source: usize, target: u32, weight: N, step: i64) {
        let edge = self.chain.rows[source].end as usize;
        self.chain.rows[source].end += 1;
        self.chain.targets[edge] = target;
        self.chain.weights[edge] = weight;
        self.steps.set(edge, step);
    }

    /// Drops the edges out of every state that is not marked. Those states then keep their mass.
    pub fn keep_only(&mut self, marked: &[bool]) {
        for (state, row) in self.chain.rows.iter_mut().enumerate() {
            if marked.get(state) != Some(&true) {
                *row = 0..0;
            }
        }
    }
}
