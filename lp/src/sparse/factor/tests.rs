//! The factors against exact arithmetic: each solve must give back the whole numbers that made its right-hand side.

use pleach_model::Sparse;
use proptest::prelude::{any, proptest};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Density, Factor, Factoriser, NONE};
use crate::sparse::scattered::{Packed, Scattered};
use crate::tests::config;

/// Entries are small whole numbers, so sums of their products are exact.
type Column = Vec<(usize, f64)>;

fn whole(random: &mut SmallRng) -> f64 {
    f64::from(random.random_range(1..4)) * if random.random() { 1.0 } else { -1.0 }
}

fn random_column(random: &mut SmallRng, size: usize, longest: usize) -> Column {
    let length = random.random_range(1..=longest.min(size));
    let rows = rand::seq::index::sample(random, size, length);
    rows.into_iter().map(|row| (row, whole(random))).collect()
}

/// The factors, and the column in each slot, which is empty in a retired one.
struct Trial {
    factor: Factor,
    basis: Vec<Column>,
    size: usize,
    vector: Scattered,
}

impl Trial {
    fn new(columns: &[Column], is_tight: &[bool]) -> Self {
        let mut matrix = Sparse::default();
        columns.iter().for_each(|column| matrix.push(column.iter().copied()));
        let (factor, owners, _) = Factoriser::default().factorise(&matrix, is_tight);
        let column = |(slot, &owner): (usize, &u32)| match owner {
            NONE => vec![(factor.row_of(slot), 1.0)],
            _ => columns[owner as usize].clone(),
        };
        let basis = owners.iter().enumerate().map(column).collect();
        Self { factor, basis, size: is_tight.len(), vector: Scattered::default() }
    }

    fn solve(&mut self, entries: &[(usize, f64)], mut density: Density, spike: Option<&mut Packed>) {
        self.vector.reset(self.basis.len());
        entries.iter().for_each(|&(row, value)| self.vector.add(self.factor.slot_of(row), value));
        self.factor.solve(&mut self.vector, entries.len(), &mut density, spike);
    }

    fn solve_transposed(&mut self, entries: &[(usize, f64)], mut density: Density, eta: Option<&mut Packed>) {
        self.vector.reset(self.basis.len());
        entries.iter().for_each(|&(slot, value)| self.vector.add(slot, value));
        self.factor.solve_transposed(&mut self.vector, &mut density, eta);
    }

    fn assert_holds(&self, expected: &[(usize, f64)]) {
        let mut errors = vec![0.0; self.basis.len()];
        self.vector.nonzeros().for_each(|(slot, value)| errors[slot] = value);
        expected.iter().for_each(|&(slot, value)| errors[slot] -= value);
        let worst = errors.into_iter().fold(0.0, |worst: f64, error| worst.max(error.abs()));
        assert!(worst < 1e-5, "off by {worst}");
    }

    fn check(&mut self, random: &mut SmallRng) {
        for (density, longest) in [(Density::default(), 2), (Density::default(), self.size), (Density::FULL, 20)] {
            let mut point = random_column(random, self.basis.len(), longest);
            point.retain(|&(slot, _)| !self.basis[slot].is_empty());
            let terms = point.iter().flat_map(|&(slot, x)| self.basis[slot].iter().map(move |&(row, a)| (row, a * x)));
            self.solve(&terms.collect::<Column>(), density, None);
            self.assert_holds(&point);

            let (duals, mut full) = (random_column(random, self.size, longest), vec![0.0; self.size]);
            duals.iter().for_each(|&(row, dual)| full[row] = dual);
            let costs = self.basis.iter().map(|column| column.iter().map(|&(row, a)| a * full[row]).sum::<f64>());
            self.solve_transposed(&costs.enumerate().filter(|entry| entry.1 != 0.0).collect::<Column>(), density, None);
            self.assert_holds(&duals.iter().map(|&(row, dual)| (self.factor.slot_of(row), dual)).collect::<Column>());
        }
    }

    fn exchange(&mut self, random: &mut SmallRng) {
        let (column, mut spike, mut eta) = (random_column(random, self.size, 4), Packed::default(), Packed::default());
        self.solve(&column, Density::default(), Some(&mut spike));
        let (slot, pivot) = self.vector.nonzeros().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap();
        self.solve_transposed(&[(slot, 1.0)], Density::default(), Some(&mut eta));
        assert_eq!(self.factor.update(slot, pivot, &spike, &eta), self.basis.len());
        self.basis[slot].clear();
        self.basis.push(column);
    }

    fn add_row(&mut self, random: &mut SmallRng) {
        let (mut entries, mut eta) = (random_column(random, self.basis.len(), 5), Packed::default());
        entries.retain(|&(slot, _)| !self.basis[slot].is_empty());
        self.solve_transposed(&entries, Density::default(), Some(&mut eta));
        self.factor.add_row(&eta);
        entries.into_iter().for_each(|(slot, value)| self.basis[slot].push((self.size, value)));
        self.basis.push(vec![(self.size, 1.0)]);
        self.size += 1;
    }
}

/// A regular basis with a nucleus: each column outweighs its other entries in a row of its own.
fn regular(random: &mut SmallRng) -> (Vec<Column>, Vec<bool>) {
    let (size, longest) = [(5, 3), (60, 40), (300, 6), (3000, 2)][random.random_range(0..4)];
    let is_tight: Vec<bool> = (0..size).map(|_| random.random_bool(0.7)).collect();
    let column = |own: usize| {
        let mut column = random_column(random, size, longest);
        column.retain(|entry| entry.0 != own);
        column.push((own, 1.0 + column.iter().map(|entry| entry.1.abs()).sum::<f64>()));
        column
    };
    ((0..size).filter(|&row| is_tight[row]).map(column).collect(), is_tight)
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn solves_hold_through_updates_added_rows_and_truncation(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (columns, is_tight) = regular(random);
        let mut trial = Trial::new(&columns, &is_tight);
        assert!(columns.iter().all(|column| trial.basis.contains(column)));
        for _ in 0..3 {
            let mut steps = |trial: &mut Trial| for _ in 0..15 {
                trial.check(random);
                if random.random_bool(0.2) { trial.add_row(random) } else { trial.exchange(random) }
            };
            steps(&mut trial);
            let saved = (trial.basis.clone(), trial.size, trial.factor.updates());
            steps(&mut trial);
            trial.factor.truncate(saved.2);
            (trial.basis, trial.size) = (saved.0, saved.1);
        }
        trial.check(random);
    }

    #[test]
    fn slacks_repair_a_basis_that_is_singular_or_not_square(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut columns, is_tight) = regular(random);
        columns.retain(|_| random.random_bool(0.9));
        let rank = columns.len();
        columns.extend_from_within(..rank / 5);
        columns.push(Vec::new());
        let mut trial = Trial::new(&columns, &is_tight);
        assert_eq!(trial.basis.len(), is_tight.len());
        assert_eq!(trial.basis.iter().filter(|column| columns[..rank].contains(column)).count().min(rank), rank);
        trial.check(random);
    }
}
