//! The master's columns, and the buffer in which a pricer returns them.

use pleach_model::knowledge::{JobSet, fingerprint};

use super::Shape;

/// One point of a block, in the block's own numbering of its variables: the items first, then its further ones.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    block: u32,
    variables: Vec<u32>,
    /// Empty if all are one.
    values: Vec<f64>,
    data: Box<[u8]>,
}

impl Column {
    /// A set of items, in any order.
    pub fn of_items(block: usize, mut items: Vec<u32>) -> Self {
        items.sort_unstable();
        Self { block: block as u32, variables: items, values: Vec::new(), data: Box::default() }
    }

    /// Each variable may come once, in any order. Only the problem's own code reads `data`, such as a route's order.
    pub fn new(block: usize, entries: impl IntoIterator<Item = (usize, f64)>, data: &[u8]) -> Self {
        let mut entries: Vec<_> = entries.into_iter().filter(|&(_, value)| value != 0.0).collect();
        entries.sort_unstable_by_key(|&(variable, _)| variable);
        let are_ones = entries.iter().all(|&(_, value)| value == 1.0);
        Self {
            block: block as u32,
            variables: entries.iter().map(|&(variable, _)| variable as u32).collect(),
            values: entries.iter().filter(|_| !are_ones).map(|&(_, value)| value).collect(),
            data: data.into(),
        }
    }

    /// The sets of the items that have the same owner, which is their block unless the blocks are identical.
    pub(crate) fn of_owners(shape: &Shape, owners: &[u32]) -> Vec<Self> {
        let mut items = Vec::from_iter(0..owners.len() as u32);
        items.sort_by_key(|&item| owners[item as usize]);
        let block = |set: &[u32]| if shape.has_identical_blocks() { 0 } else { owners[set[0] as usize] as usize };
        let sets = items.chunk_by(|&a, &b| owners[a as usize] == owners[b as usize]);
        sets.map(|set| Self::of_items(block(set), set.to_vec())).collect()
    }

    /// The reverse of [`Self::of_owners`], for columns that cover every item.
    pub(crate) fn owners(shape: &Shape, columns: &[Self]) -> Vec<u32> {
        let mut owners = vec![0; shape.items];
        for (ordinal, column) in columns.iter().enumerate() {
            let owner = if shape.has_identical_blocks() { ordinal as u32 } else { column.block };
            column.items(shape.items).iter().for_each(|&item| owners[item as usize] = owner);
        }
        owners
    }

    #[inline]
    pub fn block(&self) -> usize {
        self.block as usize
    }

    /// Those that are not zero, in increasing order.
    #[inline]
    pub fn variables(&self) -> &[u32] {
        &self.variables
    }

    /// The variables that are items.
    #[inline]
    pub fn items(&self, num_items: usize) -> &[u32] {
        match self.variables.last() {
            Some(&last) if last as usize >= num_items => {
                &self.variables[..self.variables.partition_point(|&variable| (variable as usize) < num_items)]
            }
            _ => &self.variables,
        }
    }

    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        let value = |place: usize| self.values.get(place).copied().unwrap_or(1.0);
        self.variables.iter().enumerate().map(move |(place, &variable)| (variable as usize, value(place)))
    }

    pub fn value(&self, variable: usize) -> f64 {
        let place = self.variables.binary_search(&(variable as u32));
        place.map_or(0.0, |place| self.values.get(place).copied().unwrap_or(1.0))
    }

    pub fn data(&self) -> &[u8] {
        &self.data
    }

    pub(crate) fn id(&self) -> u64 {
        let indices = std::iter::once(&self.block).chain(&self.variables).map(|&index| u64::from(index));
        let values = self.values.iter().map(|value| value.to_bits());
        fingerprint(indices.chain(values).chain(self.data.iter().map(|&byte| !u64::from(byte))))
    }

    /// Its form in the global pool, which takes only sets of items.
    pub(crate) fn pooled(&self, num_items: usize) -> Option<JobSet> {
        let is_set = self.values.is_empty() && self.data.is_empty() && self.items(num_items) == self.variables;
        is_set.then(|| JobSet { agent: self.block, jobs: self.variables.clone() })
    }
}

/// The values and bytes of a column that is more than a set.
#[derive(Clone, Debug)]
struct Detail {
    place: usize,
    values: Vec<f64>,
    data: Box<[u8]>,
}

/// One block's columns, best first. They leave out the items that the block already owns.
///
/// Sets of items go in without an allocation, since ascent asks for millions of them.
#[derive(Clone, Debug, Default)]
pub struct ColumnSink {
    variables: Vec<u32>,
    ends: Vec<usize>,
    details: Vec<Detail>,
}

impl ColumnSink {
    #[inline]
    pub fn clear(&mut self) {
        self.variables.clear();
        self.ends.clear();
        self.details.clear();
    }

    /// Adds a column in which these variables are one.
    #[inline]
    pub fn push(&mut self, variables: impl IntoIterator<Item = u32>) {
        self.variables.extend(variables);
        self.ends.push(self.variables.len());
    }

    /// Adds any column, as [`Column::new`] takes it.
    pub fn push_values(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, data: &[u8]) {
        let nonzeros = entries.into_iter().filter(|&(_, value)| value != 0.0);
        let (variables, values): (Vec<_>, _) = nonzeros.map(|(variable, value)| (variable as u32, value)).unzip();
        self.details.push(Detail { place: self.ends.len(), values, data: data.into() });
        self.push(variables);
    }

    /// The variables of the best column.
    #[inline]
    pub fn first(&self) -> &[u32] {
        &self.variables[..self.ends.first().copied().unwrap_or(0)]
    }

    /// The whole columns of a block that owns these items.
    pub(crate) fn columns(&self, block: usize, owned: &[u32]) -> impl Iterator<Item = Column> {
        self.ends.iter().enumerate().map(move |(place, &end)| {
            let variables = &self.variables[place.checked_sub(1).map_or(0, |last| self.ends[last])..end];
            let Ok(at) = self.details.binary_search_by_key(&place, |detail| detail.place) else {
                return Column::of_items(block, [owned, variables].concat());
            };
            let Detail { values, data, .. } = &self.details[at];
            let entries = owned.iter().map(|item| (item, &1.0)).chain(variables.iter().zip(values));
            Column::new(block, entries.map(|(&variable, &value)| (variable as usize, value)), data)
        })
    }
}
