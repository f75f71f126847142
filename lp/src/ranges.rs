//! How far apart a problem's numbers lie, which decides what floating point can be trusted with.

use crate::linear::Linear;

/// The least and the greatest size among some nonzero numbers.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub least: f64,
    pub most: f64,
}

impl Span {
    /// Zeros and infinities do not count. With nothing else, every test of the span passes.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let sizes = values.into_iter().map(f64::abs).filter(|&size| size > 0.0 && size.is_finite());
        sizes.fold(Self { least: f64::INFINITY, most: 0.0 }, |span, size| Self {
            least: span.least.min(size),
            most: span.most.max(size),
        })
    }

    pub fn ratio(self) -> f64 {
        self.most / self.least
    }

    pub fn is_within(self, least: f64, most: f64) -> bool {
        self.least >= least && self.most <= most
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Ranges {
    pub coefficients: Span,
    /// The greatest ratio of two coefficients of one row.
    pub row_ratio: f64,
    pub costs: Span,
    pub bounds: Span,
    pub limits: Span,
}

/// With a greater ratio between its coefficients, a row's small terms drown in the tolerance of its large ones.
pub const WIDEST_ROW: f64 = 1e6;

impl Ranges {
    pub fn of(linear: &Linear) -> Self {
        let ratio = |row: usize| Span::of(linear.matrix.slices(row).1.iter().copied()).ratio();
        Self {
            coefficients: Span::of(linear.matrix.parts().2.iter().copied()),
            row_ratio: (0..linear.matrix.lines()).map(ratio).fold(1.0, f64::max),
            costs: Span::of(linear.cost.iter().copied()),
            bounds: Span::of(linear.lower.iter().chain(&linear.upper).copied()),
            limits: Span::of(linear.row_lower.iter().chain(&linear.row_upper).copied()),
        }
    }

    /// Whether sums in working precision may lose a term that matters.
    pub fn are_wide(&self) -> bool {
        !self.coefficients.is_within(1e-6, 1e7)
            || self.row_ratio > WIDEST_ROW
            || !self.costs.is_within(1e-6, 1e8)
            || self.costs.ratio() > 1e8
    }
}
