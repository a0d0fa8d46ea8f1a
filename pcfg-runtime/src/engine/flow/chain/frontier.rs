//! Decides which states of a loop are followed, and which wait at the frontier.
//!
//! A state's depth is how unlikely the likeliest known path to it is, in bits. Depths only choose
//! where to stop: the mass that reaches a waiting state is reported, so any choice is sound.

/// Even a certain edge goes this many bits deeper, so that a frontier is always met.
const LEAST_DESCENT: f32 = 1.0 / 64.0;

#[derive(Default)]
pub struct Frontier {
    /// Deeper states wait. With no cutoff, none does, and depths are not kept up.
    pub cutoff: Option<f32>,
    depths: Vec<f32>,
    followed: Vec<bool>,
}

impl Frontier {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.depths[..]) + size_of_val(&self.followed[..])
    }

    pub fn resize(&mut self, states: usize) {
        self.depths.resize(states, f32::INFINITY);
        self.followed.resize(states, false);
    }

    /// For each state, whether its edges have been found or are about to be.
    pub fn followed(&self) -> &[bool] {
        &self.followed
    }

    #[inline]
    pub fn depth(&self, state: usize) -> f32 {
        self.depths[state]
    }

    /// Notes a path to a state. Gives whether that is the first to have it followed.
    #[inline]
    pub fn reach(&mut self, state: usize, depth: impl FnOnce() -> f32) -> bool {
        let mut within = true;
        if let Some(cutoff) = self.cutoff {
            self.depths[state] = self.depths[state].min(depth());
            within = self.depths[state] <= cutoff;
        }
        let is_first = within && !self.followed[state];
        if is_first {
            self.followed[state] = true;
        }
        is_first
    }
}

/// The depth after an edge. It is always greater, even where floats are far apart.
#[inline]
pub fn descend(depth: f32, log2_chance: f64) -> f32 {
    depth + (-log2_chance as f32).max(LEAST_DESCENT.max(depth * f32::EPSILON))
}
