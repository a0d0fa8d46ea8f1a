//! The shape of one dense block of a sparse elimination.

/// Consecutive pivots that touch the same states.
pub struct Front {
    /// Ranks, ascending. The pivots come first.
    pub members: Vec<u32>,
    pub pivots: usize,
    /// The fronts whose remainders are added into this one.
    pub children: Vec<usize>,
}

impl Front {
    /// The members that are not pivots.
    pub fn later(&self) -> &[u32] {
        &self.members[self.pivots..]
    }

    /// A member's position.
    #[inline]
    pub fn place(&self, member: u32) -> usize {
        match (member - self.members[0]) as usize {
            pivot if pivot < self.pivots => pivot,
            _ => self.pivots + self.later().partition_point(|&other| other < member),
        }
    }

    /// The positions of some ascending members, and then that of the column of exits.
    pub fn places_of(&self, members: &[u32], places: &mut Vec<usize>) {
        places.clear();
        let mut place = 0;
        for &member in members {
            while self.members[place] < member {
                place += 1;
            }
            places.push(place);
        }
        places.push(self.members.len());
    }

    /// How many numbers its pivots add to the factors.
    pub fn values(&self) -> usize {
        self.pivots * (self.members.len() + self.later().len())
    }

    /// How many numbers it leaves to its parent.
    pub fn remainder(&self) -> usize {
        self.later().len() * (self.later().len() + 1)
    }

    pub fn assembly_work(&self) -> usize {
        100 + 3 * self.members.len() * (self.members.len() + 1)
    }

    /// Multiplications in its elimination.
    pub fn products(&self) -> f64 {
        (self.later().len()..self.members.len()).map(|degree| (degree as f64).powi(2)).sum()
    }
}
