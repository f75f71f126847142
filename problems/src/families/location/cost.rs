//! Costs of production and of stock. Each is concave, never falls, and is zero for an amount of zero.

use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Line {
    pub fixed: f64,
    pub rate: f64,
}

impl Line {
    #[inline]
    pub fn at(self, amount: f64) -> f64 {
        self.fixed + self.rate * amount
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Curve {
    /// The exponent lies in (0, 1].
    Power { coefficient: f64, exponent: f64 },
    /// Each line holds up to the break with its index, and the last for ever.
    Pieces { breaks: Vec<f64>, lines: Vec<Line> },
}

impl Curve {
    /// There is one more slope than there are breaks.
    pub fn pieces(fixed: f64, breaks: Vec<f64>, slopes: &[f64]) -> Self {
        let mut lines = vec![Line { fixed, rate: slopes[0] }];
        for (place, (at, &rate)) in breaks.iter().zip(&slopes[1..]).enumerate() {
            lines.push(Line { fixed: lines[place].fixed + (lines[place].rate - rate) * at, rate });
        }
        Self::Pieces { breaks, lines }
    }

    pub fn piece_at(breaks: &[f64], amount: f64) -> usize {
        breaks.partition_point(|&at| at < amount)
    }

    /// The line that touches it at a positive amount.
    fn tangent(&self, amount: f64) -> Line {
        match self {
            Self::Power { coefficient, exponent } => {
                let value = coefficient * if *exponent == 0.5 { amount.sqrt() } else { amount.powf(*exponent) };
                Line { fixed: (1.0 - exponent) * value, rate: exponent * value / amount }
            }
            Self::Pieces { breaks, lines } => lines[Self::piece_at(breaks, amount)],
        }
    }
}

/// A line, plus perhaps a curve.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cost {
    pub line: Line,
    pub curve: Option<Arc<Curve>>,
}

impl Cost {
    #[inline]
    pub fn value(&self, amount: f64) -> f64 {
        if amount <= 0.0 {
            return 0.0;
        }
        self.line.at(amount) + self.curve.as_ref().map_or(0.0, |curve| curve.tangent(amount).at(amount))
    }

    /// What a further unit costs. At zero it leaves out the fixed charge, and stays finite.
    pub fn slope(&self, amount: f64) -> f64 {
        self.line.rate + self.curve.as_ref().map_or(0.0, |curve| curve.tangent(amount.max(1e-100)).rate)
    }

    /// The lines of which it is the least for every positive amount, if there are finitely many.
    pub fn lines(&self) -> Option<Vec<Line>> {
        let plus = |other: &Line| Line { fixed: self.line.fixed + other.fixed, rate: self.line.rate + other.rate };
        match self.curve.as_deref() {
            None => Some(vec![self.line]),
            Some(Curve::Pieces { lines, .. }) => Some(lines.iter().map(plus).collect()),
            Some(&Curve::Power { coefficient, exponent }) => {
                (exponent == 1.0 || coefficient == 0.0).then(|| vec![plus(&Line { fixed: 0.0, rate: coefficient })])
            }
        }
    }

    /// The cost of a unit, if every unit costs the same.
    pub fn constant_rate(&self) -> Option<f64> {
        self.lines().filter(|lines| lines.iter().all(|line| line.fixed == 0.0)).map(|lines| lines[0].rate)
    }
}
