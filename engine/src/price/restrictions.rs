//! What branching and fixing have settled at a node.

use pleach_lp::vector::set_bits;

use super::layout::places_of;
use super::{Column, Decision, Shape, Variable};

const FREE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// The block may stay closed.
    Optional,
    Open,
    Closed,
}

/// A method that returns false has found that no solution is left, and the value is then of no further use.
#[derive(Clone, Debug)]
pub struct Restrictions {
    /// For each block, one bit for each free item that it may take.
    allowed: Vec<u64>,
    words: usize,
    owners: Vec<u32>,
    /// How many blocks may take each free item, and how many items each block has.
    choices: Vec<u32>,
    counts: Vec<u32>,
    uses: Vec<Use>,
    free: usize,
    are_identical: bool,
    /// Among identical blocks: pairs of items, each with whether it must share a set or must not.
    pairs: Vec<(u32, u32, bool)>,
    /// Among identical blocks: whole columns that a heuristic has settled on.
    taken: Vec<Column>,
    /// The variables that are no items, with their bounds here.
    variables: Vec<Variable>,
}

impl Restrictions {
    pub fn new(shape: &Shape, may_close: impl Fn(usize) -> bool) -> Self {
        let (items, blocks, words) = (shape.items, shape.num_blocks(), shape.items.div_ceil(64));
        let line = (0..words).map(|word| u64::MAX >> (64 * (word + 1)).saturating_sub(items));
        let are_identical = shape.has_identical_blocks();
        let mut restrictions = Self {
            allowed: (0..blocks).flat_map(|_| line.clone()).collect(),
            words,
            owners: vec![FREE; items],
            choices: vec![blocks as u32; items],
            counts: vec![0; blocks],
            uses: (0..blocks).map(|block| if may_close(block) { Use::Optional } else { Use::Open }).collect(),
            free: items,
            are_identical,
            pairs: Vec::new(),
            taken: Vec::new(),
            variables: Vec::new(),
        };
        if blocks == 1 && !are_identical {
            (0..items).for_each(|item| restrictions.settle(0, item));
        }
        restrictions
    }

    pub(crate) fn with_variables(self, variables: &[Variable]) -> Self {
        Self { variables: variables.to_vec(), ..self }
    }

    /// A block's variables that are no items, in its own order, with the bounds that its columns must keep.
    pub fn variables_of(&self, block: usize) -> &[Variable] {
        &self.variables[places_of(&self.variables, block)]
    }

    /// Those of all blocks.
    pub(crate) fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// Whether a branching could still split the variable's range.
    pub(crate) fn can_split(&self, variable: &Variable) -> bool {
        !self.are_identical && variable.is_integer && variable.lower < variable.upper
    }

    /// Whether every item has its block, and every integer variable of a distinct block its value.
    pub(crate) fn is_complete(&self) -> bool {
        self.free == 0 && !self.variables.iter().any(|variable| self.can_split(variable))
    }

    /// The block that has an item. Among identical blocks, an item with an owner is no part of any set.
    #[inline]
    pub fn owner(&self, item: usize) -> Option<usize> {
        (self.owners[item] != FREE).then_some(self.owners[item] as usize)
    }

    pub(crate) fn owners(&self) -> &[u32] {
        &self.owners
    }

    pub fn free_count(&self) -> usize {
        self.free
    }

    pub fn free_items(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.owners.len()).filter(|&item| self.owners[item] == FREE)
    }

    /// Whether the item is free, and the block may take it.
    #[inline]
    pub fn allows(&self, block: usize, item: usize) -> bool {
        self.allowed[block * self.words + item / 64] >> (item % 64) & 1 == 1
    }

    #[inline]
    pub fn allowed_items(&self, block: usize) -> impl Iterator<Item = usize> {
        let line = &self.allowed[block * self.words..][..self.words];
        line.iter().enumerate().flat_map(|(word, &bits)| set_bits(bits).map(move |bit| 64 * word + bit))
    }

    #[inline]
    pub fn use_of(&self, block: usize) -> Use {
        self.uses[block]
    }

    pub(crate) fn taken(&self) -> &[Column] {
        &self.taken
    }

    /// The pairs of items that must not share a set.
    pub fn apart(&self) -> impl Iterator<Item = (usize, usize)> {
        self.pairs.iter().filter(|pair| !pair.2).map(|&(first, second, _)| (first as usize, second as usize))
    }

    /// For each item, whether a pair names it.
    pub fn paired_items(&self) -> Vec<bool> {
        let mut is_paired = vec![false; self.owners.len()];
        self.pairs.iter().flat_map(|pair| [pair.0, pair.1]).for_each(|item| is_paired[item as usize] = true);
        is_paired
    }

    /// For each item, the least item with which it must share a set.
    pub fn leaders(&self) -> Vec<usize> {
        let mut leaders = Vec::from_iter(0..self.owners.len());
        for &(first, second, _) in self.pairs.iter().filter(|pair| pair.2) {
            let [first, second] = [first, second].map(|item| {
                let mut item = item as usize;
                while leaders[item] != item {
                    (leaders[item], item) = (leaders[leaders[item]], leaders[item]);
                }
                item
            });
            leaders[first.max(second)] = first.min(second);
        }
        for item in 0..leaders.len() {
            leaders[item] = leaders[leaders[item]];
        }
        leaders
    }

    #[must_use]
    pub fn decide(&mut self, decision: Decision, holds: bool) -> bool {
        match (decision, holds) {
            (Decision::Assigned { item, block }, true) => self.assign(block as usize, item as usize),
            (Decision::Assigned { item, block }, false) => self.bar(block as usize, item as usize),
            (Decision::Open { block }, true) => {
                std::mem::replace(&mut self.uses[block as usize], Use::Open) != Use::Closed
            }
            (Decision::AtLeast { variable, value }, true) => {
                self.tighten(variable as usize, value as f64, f64::INFINITY)
            }
            (Decision::AtLeast { variable, value }, false) => {
                self.tighten(variable as usize, f64::NEG_INFINITY, value as f64 - 1.0)
            }
            (Decision::Open { block }, false) => {
                let (block, items) = (block as usize, 0..self.owners.len());
                std::mem::replace(&mut self.uses[block], Use::Closed) != Use::Open
                    && items.into_iter().all(|item| self.bar(block, item))
                    && places_of(&self.variables, block).all(|place| self.tighten(place, 0.0, 0.0))
            }
            (Decision::Together(first, second), _) => {
                self.pairs.push((first, second, holds));
                let leaders = self.leaders();
                self.apart().all(|(first, second)| leaders[first] != leaders[second])
            }
        }
    }

    #[must_use]
    fn tighten(&mut self, place: usize, lower: f64, upper: f64) -> bool {
        let variable = &mut self.variables[place];
        (variable.lower, variable.upper) = (variable.lower.max(lower), variable.upper.min(upper));
        let Variable { block, lower, upper, .. } = *variable;
        lower <= upper && (lower <= 0.0 && upper >= 0.0 || self.decide(Decision::Open { block: block as u32 }, true))
    }

    fn settle(&mut self, block: usize, item: usize) {
        self.allowed[item / 64..].iter_mut().step_by(self.words).for_each(|bits| *bits &= !(1 << (item % 64)));
        (self.owners[item], self.uses[block]) = (block as u32, Use::Open);
        self.counts[block] += 1;
        self.free -= 1;
    }

    #[must_use]
    pub(crate) fn assign(&mut self, block: usize, item: usize) -> bool {
        if self.allows(block, item) {
            self.settle(block, item);
        }
        self.owner(item) == Some(block)
    }

    #[must_use]
    pub(crate) fn bar(&mut self, block: usize, item: usize) -> bool {
        if self.allows(block, item) {
            self.allowed[block * self.words + item / 64] &= !(1 << (item % 64));
            self.choices[item] -= 1;
            if self.choices[item] == 1
                && let Some(last) = (0..self.uses.len()).find(|&other| self.allows(other, item))
            {
                self.settle(last, item);
            }
        }
        self.owner(item) != Some(block)
    }

    /// Settles on a column that [`Self::admits`] passes.
    #[must_use]
    pub(crate) fn take(&mut self, column: &Column) -> bool {
        if self.are_identical {
            self.taken.push(column.clone());
        }
        let (block, items) = (column.block(), self.owners.len());
        column.items(items).iter().all(|&item| self.assign(block, item as usize))
            && places_of(&self.variables, block).zip(items..).all(|(place, own)| {
                !self.can_split(&self.variables[place]) || self.tighten(place, column.value(own), column.value(own))
            })
    }

    /// Whether [`Self::take`] would settle anything.
    pub(crate) fn would_settle(&self, column: &Column) -> bool {
        column.items(self.owners.len()).iter().any(|&item| self.owners[item as usize] == FREE)
            || self.variables_of(column.block()).iter().any(|variable| self.can_split(variable))
    }

    /// Whether a set, in increasing order, keeps every pair together or apart as it must be.
    pub fn keeps_pairs(&self, items: &[u32]) -> bool {
        self.pairs.iter().all(|(first, second, is_together)| {
            let [first, second] = [first, second].map(|item| items.binary_search(item).is_ok());
            if *is_together { first == second } else { !(first && second) }
        })
    }

    fn keeps_bounds(&self, column: &Column) -> bool {
        let mut variables = self.variables_of(column.block()).iter().zip(self.owners.len()..);
        variables.all(|(each, own)| !each.is_integer || (each.lower..=each.upper).contains(&column.value(own)))
    }

    pub fn admits(&self, column: &Column) -> bool {
        let (block, set) = (column.block(), column.items(self.owners.len()));
        let items = set.iter().map(|&item| item as usize);
        if self.are_identical {
            return items.into_iter().all(|item| self.owners[item] == FREE) && self.keeps_pairs(set);
        }
        self.uses[block] != Use::Closed
            && items.clone().all(|item| self.allows(block, item) || self.owners[item] == block as u32)
            && items.filter(|&item| self.owners[item] == block as u32).count() == self.counts[block] as usize
            && self.keeps_bounds(column)
    }
}
