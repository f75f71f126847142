//! A set of small numbers, in which adding, removing and drawing one take constant time.

use rand::Rng;

const ABSENT: u32 = u32::MAX;

pub struct IndexSet {
    members: Vec<u32>,
    places: Vec<u32>,
}

impl IndexSet {
    pub fn new(size: usize) -> Self {
        Self { members: Vec::new(), places: vec![ABSENT; size] }
    }

    pub fn members(&self) -> &[u32] {
        &self.members
    }

    #[inline]
    pub fn insert(&mut self, index: usize) {
        if self.places[index] == ABSENT {
            self.places[index] = self.members.len() as u32;
            self.members.push(index as u32);
        }
    }

    #[inline]
    pub fn remove(&mut self, index: usize) {
        let place = std::mem::replace(&mut self.places[index], ABSENT);
        if place != ABSENT {
            self.members.swap_remove(place as usize);
            if let Some(&moved) = self.members.get(place as usize) {
                self.places[moved as usize] = place;
            }
        }
    }

    #[inline]
    pub fn draw(&self, random: &mut impl Rng) -> Option<usize> {
        (!self.members.is_empty())
            .then(|| self.members[random.random_range(0..self.members.len() as u32) as usize] as usize)
    }
}
