//! What each edge of a loop's chain adds to the tally.

use rustc_hash::FxHashMap;

/// Edges add few different amounts, so each amount has a number. Number 0 adds nothing.
pub struct Steps {
    /// Empty in a run without layers.
    of_edge: Vec<u32>,
    /// Each amount, as a word of the pool.
    words: Vec<i64>,
    numbers: FxHashMap<i64, u32>,
    /// The latest word and its number: edges in a row mostly add the same.
    latest: (i64, u32),
}

impl Default for Steps {
    fn default() -> Self {
        let numbers = [(0, 0)].into_iter().collect();
        Self { of_edge: Vec::new(), words: vec![0], numbers, latest: (0, 0) }
    }
}

impl Steps {
    pub fn bytes(&self) -> usize {
        size_of::<u32>() * self.of_edge.capacity()
    }

    /// New edges add nothing until they are set.
    pub fn resize(&mut self, edges: usize) {
        self.of_edge.resize(edges, 0);
    }

    /// Does nothing in a run without layers, which keeps no steps.
    #[inline]
    pub fn set(&mut self, edge: usize, word: i64) {
        let Some(step) = self.of_edge.get_mut(edge) else { return };
        if word != self.latest.0 {
            let fresh = self.words.len() as u32;
            let number = *self.numbers.entry(word).or_insert(fresh);
            if number == fresh {
                self.words.push(word);
            }
            self.latest = (word, number);
        }
        *step = self.latest.1;
    }

    /// The position among [`Self::words`] of what an edge adds, if steps are kept.
    #[inline]
    pub fn number(&self, edge: usize) -> Option<usize> {
        self.of_edge.get(edge).map(|&number| number as usize)
    }

    pub(super) fn words(&self) -> &[i64] {
        &self.words
    }

    pub(super) fn word(&self, edge: usize) -> i64 {
        self.words[self.of_edge[edge] as usize]
    }
}
