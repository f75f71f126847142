//! The work vector of the solves: a full array, with a bit for each place that may be nonzero.
//!
//! The factors are numbered in pivot order, so a triangular solve only has to walk the set bits up or down. That
//! gives the hypersparse solves of Hall and McKinnon (2005) without their depth-first search.

use std::ops::Range;

/// Smaller entries of a solve are dropped.
pub const TINY: f64 = 1e-14;

#[derive(Default)]
pub struct Scattered {
    values: Vec<f64>,
    bits: Vec<u64>,
    /// The first `count` are the nonzeros, as of the last `gather`.
    places: Vec<u32>,
    count: usize,
}

/// A vector in the middle of a solve. If `DENSE`, its bits are not kept, and every place is visited.
pub struct Sweep<'a, const DENSE: bool> {
    pub values: &'a mut [f64],
    bits: &'a mut [u64],
}

/// The first word from `word` on that has a bit set, or the number of words.
#[inline(always)]
fn next_word(bits: &[u64], mut word: usize) -> usize {
    while bits.get(word..word + 8).is_some_and(|words| words.iter().fold(0, |any, word| any | word) == 0) {
        word += 8;
    }
    while bits.get(word) == Some(&0) {
        word += 1;
    }
    word
}

/// One past the last word that has a bit set.
#[inline(always)]
fn end_of_words(mut bits: &[u64]) -> usize {
    while let Some((rest, words)) = bits.split_last_chunk::<8>()
        && words.iter().fold(0, |any, word| any | word) == 0
    {
        bits = rest;
    }
    while let [rest @ .., 0] = bits {
        bits = rest;
    }
    bits.len()
}

impl<const DENSE: bool> Sweep<'_, DENSE> {
    #[inline(always)]
    pub fn add(&mut self, place: usize, value: f64) {
        self.values[place] += value;
        if !DENSE {
            self.bits[place / 64] |= 1 << (place % 64);
        }
    }

    /// `self += factor × line`
    #[inline(always)]
    pub fn add_line(&mut self, factor: f64, (places, entries): (&[u32], &[f64])) {
        for (&place, &entry) in places.iter().zip(entries) {
            self.add(place as usize, factor * entry);
        }
    }

    #[inline(always)]
    pub fn dot(&self, (places, entries): (&[u32], &[f64])) -> f64 {
        let term = |place: u32, entry: f64| self.values[place as usize] * entry;
        let ((place_pairs, last_place), (entry_pairs, last_entry)) =
            (places.as_chunks::<2>(), entries.as_chunks::<2>());
        // Two sums halve the wait for each addition.
        let mut sums = [last_place.iter().zip(last_entry).map(|(&place, &entry)| term(place, entry)).sum(), 0.0];
        for (places, entries) in place_pairs.iter().zip(entry_pairs) {
            sums = [sums[0] + term(places[0], entries[0]), sums[1] + term(places[1], entries[1])];
        }
        sums[0] + sums[1]
    }

    #[inline(always)]
    fn visit_or_drop(&mut self, place: usize, visit: &mut impl FnMut(&mut Self, usize, f64)) {
        let value = self.values[place];
        if value.abs() > TINY {
            visit(self, place, value);
        } else {
            self.values[place] = 0.0;
        }
    }

    /// Visits the nonzeros of `range` upwards. A visit may add to higher places.
    #[inline(always)]
    pub fn ascend(&mut self, range: Range<usize>, mut visit: impl FnMut(&mut Self, usize, f64)) {
        let (mut word, mut mask, words) = (range.start / 64, !0 << (range.start % 64), range.end.div_ceil(64));
        let mut next = range.start;
        loop {
            let place = if DENSE {
                next += 1;
                next - 1
            } else {
                if word >= words {
                    return;
                }
                let left = self.bits[word] & mask;
                if left == 0 {
                    (word, mask) = (next_word(&self.bits[..words], word + 1), !0);
                    continue;
                }
                mask = !1 << left.trailing_zeros();
                64 * word + left.trailing_zeros() as usize
            };
            if place >= range.end {
                return;
            }
            self.visit_or_drop(place, &mut visit);
        }
    }

    /// Visits the nonzeros among the places set in `wanted`, whose first word is the vector's word `first`.
    /// A visit may add to the places that are still to come.
    #[inline(always)]
    pub fn walk<const UPWARDS: bool>(
        &mut self,
        first: usize,
        wanted: &[u64],
        mut visit: impl FnMut(&mut Self, usize, f64),
    ) {
        for step in 0..wanted.len() {
            let at = if UPWARDS { step } else { wanted.len() - 1 - step };
            let (word, mut mask) = (first + at, wanted[at]);
            loop {
                let left = if DENSE { mask } else { mask & self.bits[word] };
                if left == 0 {
                    break;
                }
                let bit = if UPWARDS { left.trailing_zeros() } else { left.ilog2() } as usize;
                mask &= if UPWARDS { !1 << bit } else { (1 << bit) - 1 };
                let value = self.values[64 * word + bit];
                if value.abs() > TINY {
                    visit(self, 64 * word + bit, value);
                }
            }
        }
    }

    /// Visits the nonzeros of `range` downwards. A visit may add to lower places.
    #[inline(always)]
    pub fn descend(&mut self, range: Range<usize>, mut visit: impl FnMut(&mut Self, usize, f64)) {
        if range.is_empty() {
            return;
        }
        let (mut word, mut mask, first) = ((range.end - 1) / 64, !0 >> (63 - (range.end - 1) % 64), range.start / 64);
        let mut next = range.end;
        loop {
            let place = if DENSE {
                if next == range.start {
                    return;
                }
                next -= 1;
                next
            } else {
                let left = self.bits[word] & mask;
                if left == 0 {
                    let Some(last) = end_of_words(&self.bits[first..word]).checked_sub(1) else { return };
                    (word, mask) = (first + last, !0);
                    continue;
                }
                let bit = left.ilog2() as usize;
                mask = (1 << bit) - 1;
                if 64 * word + bit < range.start {
                    return;
                }
                64 * word + bit
            };
            self.visit_or_drop(place, &mut visit);
        }
    }

    /// Visits every place below `len` that may be nonzero. A visit may change only its own value.
    #[inline(always)]
    pub fn scan(&mut self, len: usize, clears_bits: bool, mut visit: impl FnMut(usize, &mut f64)) {
        let words = len.div_ceil(64);
        if DENSE {
            self.values[..len].iter_mut().enumerate().for_each(|(place, value)| visit(place, value));
        } else {
            let mut word = next_word(&self.bits[..words], 0);
            while word < words {
                for bit in crate::vector::set_bits(self.bits[word]) {
                    visit(64 * word + bit, &mut self.values[64 * word + bit]);
                }
                if clears_bits {
                    self.bits[word] = 0;
                }
                word = next_word(&self.bits[..words], word + 1);
            }
        }
        if DENSE && clears_bits {
            self.bits[..words].fill(0);
        }
    }
}

impl Scattered {
    /// Makes it zero, with room for `len` places.
    #[inline]
    pub fn reset(&mut self, len: usize) {
        if 8 * self.count > self.values.len() {
            self.values.fill(0.0);
        } else {
            self.places[..self.count].iter().for_each(|&place| self.values[place as usize] = 0.0);
        }
        self.count = 0;
        if len >= self.values.len() {
            let len = (len + 1).next_multiple_of(64);
            self.values.resize(len, 0.0);
            self.bits.resize(len / 64, 0);
        }
    }

    #[inline(always)]
    pub fn sweep<const DENSE: bool>(&mut self) -> Sweep<'_, DENSE> {
        Sweep { values: &mut self.values, bits: &mut self.bits }
    }

    /// Only between a `reset` or `reopen` and a `gather`.
    #[inline(always)]
    pub fn add(&mut self, place: usize, value: f64) {
        self.sweep::<false>().add(place, value);
    }

    /// Makes the result of one solve the right-hand side of another.
    pub fn reopen(&mut self) {
        self.places[..self.count].iter().for_each(|&place| self.bits[place as usize / 64] |= 1 << (place % 64));
    }

    /// Copies the nonzeros that are `wanted`, in the middle of a solve. Returns the work.
    #[inline(never)]
    pub fn pack<const DENSE: bool>(
        &mut self,
        len: usize,
        packed: &mut Packed,
        wanted: impl Fn(usize) -> bool,
    ) -> usize {
        packed.fill(len, |packed| {
            self.sweep::<DENSE>().scan(len, false, |place, value| {
                packed.push_if((value.abs() > TINY) & wanted(place), place, *value);
            });
        });
        if DENSE { len } else { 4 * packed.count() }
    }

    /// Ends a solve by listing the nonzeros, without a branch for each. Returns the work of its passes.
    #[inline(never)]
    pub fn gather<const DENSE: bool>(&mut self, len: usize) -> usize {
        self.places.resize(self.values.len(), 0);
        let (places, mut count) = (self.places.as_mut_slice(), 0);
        Sweep::<DENSE> { values: &mut self.values, bits: &mut self.bits }.scan(len, true, |place, value| {
            let counts = value.abs() > TINY;
            places[count] = place as u32;
            *value = f64::from_bits(value.to_bits() & u64::from(counts).wrapping_neg());
            count += usize::from(counts);
        });
        self.count = count;
        60 + if DENSE { 5 * len / 2 } else { len / 64 + 4 * count }
    }

    #[inline(always)]
    pub fn get(&self, place: usize) -> f64 {
        self.values[place]
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn nonzeros(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let values = self.values.as_slice();
        self.places[..self.count].iter().map(move |&place| (place as usize, values[place as usize]))
    }
}

/// A list of entries that is filled without a branch for each.
#[derive(Default)]
pub struct Packed {
    entries: Vec<(u32, f64)>,
    count: usize,
}

pub struct Packer<'a> {
    entries: &'a mut [(u32, f64)],
    count: usize,
}

impl Packer<'_> {
    /// Lets `fill` push to a local copy, whose count can stay in a register.
    #[inline(always)]
    pub fn extend(&mut self, fill: impl FnOnce(&mut Packer)) {
        let mut local = Packer { entries: self.entries, count: self.count };
        fill(&mut local);
        self.count = local.count;
    }

    #[inline(always)]
    pub fn push_if(&mut self, counts: bool, place: usize, value: f64) {
        self.entries[self.count] = (place as u32, value);
        self.count += usize::from(counts);
    }
}

impl Packed {
    /// Replaces the entries by the at most `most` that `fill` gives.
    #[inline(always)]
    pub fn fill(&mut self, most: usize, fill: impl FnOnce(&mut Packer)) {
        if self.entries.len() <= most {
            self.entries.resize(most + 1, (0, 0.0));
        }
        let mut packer = Packer { entries: &mut self.entries, count: 0 };
        fill(&mut packer);
        self.count = packer.count;
    }

    #[inline(always)]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        self.entries[..self.count].iter().map(|&(place, value)| (place as usize, value))
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> f64 {
        self.entries[at].1
    }
}
