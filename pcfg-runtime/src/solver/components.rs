//! Strongly connected components, by Tarjan's algorithm with an explicit stack.

use super::Chain;

const NONE: u32 = u32::MAX;

pub struct Components {
    /// Grouped by component, with later components first.
    states: Vec<u32>,
    component: Vec<u32>,
}

impl Components {
    /// For a graph that is given as each state's targets.
    pub fn of_lists(targets: &[Vec<u32>]) -> Self {
        let mut end = 0;
        let row = |own: &Vec<u32>| {
            end += own.len() as u32;
            end - own.len() as u32..end
        };
        let rows = targets.iter().map(row).collect();
        Self::of(&Chain::<()> { rows, targets: targets.concat(), weights: Vec::new() })
    }

    pub fn of<N>(chain: &Chain<N>) -> Self {
        let count = chain.rows.len();
        let mut found = Self { states: Vec::with_capacity(count), component: vec![NONE; count] };
        let mut lowest = vec![NONE; count];
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for root in 0..count as u32 {
            let mut entering = (lowest[root as usize] == NONE).then_some(root);
            loop {
                if let Some(state) = entering.take() {
                    lowest[state as usize] = open.len() as u32;
                    path.push((state, open.len() as u32, chain.rows[state as usize].clone()));
                    open.push(state);
                }
                let Some((state, depth, edges)) = path.last_mut() else { break };
                let state = *state as usize;
                while edges.start < edges.end {
                    let target = chain.targets[edges.start as usize] as usize;
                    if lowest[target] == NONE {
                        // This edge is looked at again on the way back.
                        entering = Some(target as u32);
                        break;
                    }
                    if found.component[target] == NONE {
                        lowest[state] = lowest[state].min(lowest[target]);
                    }
                    edges.start += 1;
                }
                if entering.is_none() {
                    if lowest[state] == *depth {
                        let members = open.drain(*depth as usize..);
                        found
                            .states
                            .extend(members.inspect(|&member| {
                                found.component[member as usize] = state as u32
                            }));
                    }
                    path.pop();
                }
            }
        }
        found
    }

    /// Each component comes before those that it leads to.
    pub fn in_order(&self) -> impl Iterator<Item = &[u32]> {
        self.states.chunk_by(|&a, &b| self.together(a, b)).rev()
    }

    #[inline]
    pub fn together(&self, a: u32, b: u32) -> bool {
        self.component[a as usize] == self.component[b as usize]
    }
}
