//! One recorded change of the model, and what it does to a point in each direction.

use pleach_lp::Compensated;

use crate::numerics::{FEASIBILITY, LOWER, UPPER};

/// What happened to one column `x`. Each step also has a list of terms in other columns, whose sum is `rest`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// The column left the model with this value.
    Fix { value: f64 },
    /// The column left the model. It comes back as near as it can to where it is, with `coefficient × x + rest` within
    /// `limits`.
    Fit { coefficient: f64, limits: [f64; 2], bounds: [f64; 2], is_integer: bool },
    /// A change of variable: the old `x` is `scale × x + shift + rest`.
    Change { scale: f64, shift: f64 },
    /// A dual reduction tightened the bounds.
    Clamp { bounds: [f64; 2] },
    /// A dual reduction demanded that `coefficient × x + rest = limit`.
    Tighten { coefficient: f64, limit: f64 },
    /// The column takes over from one that a dual reduction fixes: it moves by `rest + shift`, within `bounds`.
    Compensate { shift: f64, bounds: [f64; 2] },
    /// A dual reduction made the column integer. Rounding this way costs nothing.
    Round { is_up: bool },
}

pub type Terms<'a> = (&'a [u32], &'a [f64]);

/// `start + rest`
fn sum(start: f64, (columns, values): Terms, point: &[f64]) -> f64 {
    Compensated::dot(start, values.iter().zip(columns).map(|(&value, &column)| (value, point[column as usize])))
}

/// Unlike `f64::clamp`, it cannot panic.
fn clamp(value: f64, bounds: [f64; 2]) -> f64 {
    value.max(bounds[LOWER]).min(bounds[UPPER])
}

impl Step {
    /// The column's value before the step, in a point from after it.
    pub fn restore(self, value: f64, terms: Terms, point: &[f64]) -> f64 {
        match self {
            Self::Fix { value } => value,
            Self::Fit { coefficient, limits, bounds, is_integer } => {
                let end = |limit: f64| if limit.is_finite() { -sum(-limit, terms, point) } else { limit } / coefficient;
                let (first, second) = (end(limits[LOWER]), end(limits[UPPER]));
                let mut room = [first.min(second), first.max(second)];
                if is_integer && first == second {
                    room = [first.round(); 2];
                } else if is_integer {
                    let slack = (0.5 * FEASIBILITY / coefficient.abs()).min(0.25);
                    room = [(room[LOWER] - slack).ceil(), (room[UPPER] + slack).floor()];
                }
                clamp(clamp(clamp(value, bounds), room), bounds)
            }
            Self::Change { scale, shift } => sum(scale * value + shift, terms, point),
            Self::Clamp { .. } | Self::Tighten { .. } | Self::Compensate { .. } | Self::Round { .. } => value,
        }
    }

    /// The column's value after the step, in a point from before it.
    pub fn forward(self, value: f64, terms: Terms, point: &[f64]) -> f64 {
        match self {
            Self::Fix { .. } | Self::Fit { .. } => value,
            Self::Change { scale, shift } => -sum(shift - value, terms, point) / scale,
            Self::Clamp { bounds } => clamp(value, bounds),
            Self::Tighten { coefficient, limit } => -sum(-limit, terms, point) / coefficient,
            Self::Compensate { shift, bounds } => clamp(value + sum(shift, terms, point), bounds),
            Self::Round { .. } if (value - value.round()).abs() <= FEASIBILITY => value.round(),
            Self::Round { is_up: true } => value.ceil(),
            Self::Round { is_up: false } => value.floor(),
        }
    }
}
