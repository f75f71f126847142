//! The inverse of a basis in product form: an LU factorisation, and one elementary matrix for each pivot since.

use std::rc::Rc;

use pleach_model::Sparse;

use super::lu::Lu;
use crate::tolerance;

/// A dense vector with the list of its nonzeros.
#[derive(Default)]
pub struct Indexed {
    pub values: Vec<f64>,
    places: Vec<u32>,
    count: usize,
}

impl Indexed {
    pub fn reset(&mut self, length: usize) {
        self.values.clear();
        self.values.resize(length, 0.0);
        self.places.resize(length + 1, 0);
        self.count = 0;
    }

    /// Lists the nonzeros, without a branch for each entry.
    pub fn index(&mut self) {
        let mut count = 0;
        for (place, value) in self.values.iter().enumerate() {
            self.places[count] = place as u32;
            count += usize::from(value.abs() > tolerance::ZERO);
        }
        self.count = count;
    }

    #[inline]
    pub fn nonzeros(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        self.places[..self.count].iter().map(|&place| (place as usize, self.values[place as usize]))
    }
}

#[derive(Default)]
pub struct Inverse {
    /// Saved states share it.
    lu: Rc<Lu>,
    /// For each pivot its row and one over its size; `columns` has the rest of its column.
    pivots: Vec<(u32, f64)>,
    columns: Sparse,
    /// What the pivots since the factorisation have added to the cost of solves.
    pub surcharge: u64,
    pub factorisation_work: u64,
}

impl Inverse {
    pub fn replace(&mut self, lu: Lu, work: u64) {
        self.lu = Rc::new(lu);
        self.pivots.clear();
        self.columns.truncate(0);
        (self.surcharge, self.factorisation_work) = (0, work);
    }

    pub fn copy_from(&mut self, source: &Self) {
        self.lu = Rc::clone(&source.lu);
        self.pivots.clone_from(&source.pivots);
        self.columns.copy_from(&source.columns);
        (self.surcharge, self.factorisation_work) = (source.surcharge, source.factorisation_work);
    }

    pub fn updates(&self) -> usize {
        self.pivots.len()
    }

    pub fn nonzeros(&self) -> usize {
        self.lu.nonzeros() + self.columns.nonzeros()
    }

    pub fn update(&mut self, row: usize, column: &Indexed) {
        self.pivots.push((row as u32, 1.0 / column.values[row]));
        self.columns.push(column.nonzeros().filter(|&(other, _)| other != row));
        self.surcharge += (2 * self.columns.nonzeros() + 10 * self.pivots.len()) as u64;
    }

    pub fn solve(&self, vector: &mut [f64]) {
        self.lu.solve(vector);
        for (step, &(row, inverse)) in self.pivots.iter().enumerate() {
            let value = vector[row as usize];
            if value.abs() > tolerance::ZERO {
                let value = value * inverse;
                vector[row as usize] = value;
                self.columns.line(step).for_each(|(other, entry)| vector[other] -= value * entry);
            }
        }
    }

    pub fn solve_transposed(&self, vector: &mut [f64]) {
        for (step, &(row, inverse)) in self.pivots.iter().enumerate().rev() {
            vector[row as usize] = (vector[row as usize] - self.columns.dot(step, vector)) * inverse;
        }
        self.lu.solve_transposed(vector);
    }
}
