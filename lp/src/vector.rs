//! Aligned storage and the vector kernels, compiled for every instruction set and chosen at run time.

use std::ops::{Deref, DerefMut};

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

pub const LANES: usize = 8;

/// One cache line, which is also the widest register.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Block(pub [f64; LANES]);

// SAFETY: eight zeros are a valid block.
#[allow(unsafe_code)]
unsafe impl bytemuck::Zeroable for Block {}
// SAFETY: a block is eight floats that fill its 64 bytes, so it has no padding and no invalid value.
#[allow(unsafe_code)]
unsafe impl bytemuck::Pod for Block {}

/// Floats padded with zeros to whole blocks.
#[derive(Clone, Debug, Default)]
pub struct Vector {
    pub blocks: Vec<Block>,
    len: usize,
}

impl Vector {
    pub fn zeros(len: usize) -> Self {
        Self { blocks: vec![Block::default(); len.div_ceil(LANES)], len }
    }
}

impl From<&[f64]> for Vector {
    fn from(values: &[f64]) -> Self {
        let mut vector = Self::zeros(values.len());
        vector.copy_from_slice(values);
        vector
    }
}

impl Deref for Vector {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &cast_slice(&self.blocks)[..self.len]
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut cast_slice_mut(&mut self.blocks)[..self.len]
    }
}

/// Every instruction set that this machine has, widest first.
#[cfg(test)]
pub fn instruction_sets() -> Vec<pulp::Arch> {
    use pulp::Arch;
    let mut sets = Vec::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    sets.extend(pulp::x86::V4::try_new().map(Arch::V4).into_iter().chain(pulp::x86::V3::try_new().map(Arch::V3)));
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    sets.push(Arch::new());
    sets.push(Arch::Scalar);
    sets
}

#[inline(always)]
pub fn registers<S: Simd>(blocks: &[Block]) -> &[S::f64s] {
    cast_slice(blocks)
}

#[inline(always)]
pub fn registers_mut<S: Simd>(blocks: &mut [Block]) -> &mut [S::f64s] {
    cast_slice_mut(blocks)
}

/// `target += factor * source`
#[inline(always)]
pub fn add_multiple<S: Simd>(simd: S, target: &mut [Block], factor: f64, source: &[Block]) {
    let factor = simd.splat_f64s(factor);
    for (target, &source) in registers_mut::<S>(target).iter_mut().zip(registers::<S>(source)) {
        *target = simd.mul_add_e_f64s(factor, source, *target);
    }
}

/// `target = factor * source`
#[inline(always)]
pub fn set_multiple<S: Simd>(simd: S, target: &mut [Block], factor: f64, source: &[Block]) {
    let factor = simd.splat_f64s(factor);
    for (target, &source) in registers_mut::<S>(target).iter_mut().zip(registers::<S>(source)) {
        *target = simd.mul_f64s(factor, source);
    }
}

/// The sum of `(line * mask)²`.
#[inline(always)]
pub fn masked_square_norm<S: Simd>(simd: S, line: &[Block], mask: &[Block]) -> f64 {
    let mut sum = simd.splat_f64s(0.0);
    for (&entry, &mask) in registers::<S>(line).iter().zip(registers::<S>(mask)) {
        let masked = simd.mul_f64s(entry, mask);
        sum = simd.mul_add_e_f64s(masked, masked, sum);
    }
    simd.reduce_sum_f64s(sum)
}

/// Adds `factors[i] × source` to the line of `cells` that starts at `i × stride`, for each factor above `least`
/// in size. Returns how many lines that was.
#[inline(always)]
pub fn add_outer_product<S: Simd>(
    simd: S,
    cells: &mut [Block],
    stride: usize,
    factors: &[Block],
    source: &[Block],
    least: f64,
) -> usize {
    // With its length known, a short source stays in registers.
    macro_rules! with_length {
        ($($length:literal)*) => {
            match source.len() {
                $($length => {
                    let source: [Block; $length] = std::array::from_fn(|at| source[at]);
                    add_to_lines(simd, cells, stride, factors, &source, least)
                })*
                _ => add_to_lines(simd, cells, stride, factors, source, least),
            }
        };
    }
    with_length!(1 2 3 4 5 6)
}

#[inline(always)]
fn add_to_lines<S: Simd>(
    simd: S,
    cells: &mut [Block],
    stride: usize,
    factors: &[Block],
    source: &[Block],
    least: f64,
) -> usize {
    let mut count = 0;
    for (chunk, blocks) in factors.chunks(LANES).enumerate() {
        let mut mask = 0;
        for (at, block) in blocks.iter().enumerate() {
            mask |= exceeds(simd, block.abs(), Block::splat(least)) << (at * LANES);
        }
        count += mask.count_ones() as usize;
        for lane in set_bits(mask) {
            let line = &mut cells[(chunk * LANES * LANES + lane) * stride..][..source.len()];
            add_multiple(simd, line, cast_slice::<Block, f64>(blocks)[lane], source);
        }
    }
    count
}

/// The places of the ones in `mask`.
#[inline(always)]
pub fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(place)
    })
}

/// One bit for each lane of `block` that is greater than its lane of `limit`.
#[inline(always)]
pub fn exceeds<S: Simd>(simd: S, block: Block, limit: Block) -> u64 {
    let pairs = registers::<S>(std::slice::from_ref(&block)).iter().zip(registers::<S>(std::slice::from_ref(&limit)));
    let mut bits = 0;
    for (at, (&value, &limit)) in pairs.enumerate() {
        bits |= mask_bits::<S>(simd.greater_than_f64s(value, limit)) << (at * S::F64_LANES);
    }
    bits
}

#[inline(always)]
fn mask_bits<S: Simd>(mask: S::m64s) -> u64 {
    let bytes = bytemuck::bytes_of(&mask);
    match bytes.len() {
        1 => u64::from(bytes[0]),
        #[cfg(target_arch = "x86_64")]
        // SAFETY: on x86 only the AVX2 kernels have masks of this size, and they run only where AVX was detected.
        #[allow(unsafe_code)]
        32 => unsafe { std::arch::x86_64::_mm256_movemask_pd(bytemuck::pod_read_unaligned(bytes)) as u64 },
        _ => (0..S::F64_LANES).fold(0, |bits, lane| bits | u64::from(bytes[8 * lane] != 0) << lane),
    }
}

impl Block {
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0.map(f64::abs))
    }
}
