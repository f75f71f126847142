//! Numbers as model files spell them.

use std::fmt;

use crate::Quoted;

/// From this size on, a limit is infinite and a coefficient is refused.
const INFINITE: f64 = 1e20;

pub fn parse(text: &str) -> Result<f64, String> {
    // Fortran programs write exponents with a D.
    let value = text.parse::<f64>().or_else(|_| text.replace(['d', 'D'], "e").parse());
    value.ok().filter(|value| !value.is_nan()).ok_or_else(|| format!("expected a number, found {}", Quoted(text)))
}

pub fn as_limit(value: f64) -> f64 {
    if value.abs() >= INFINITE { f64::INFINITY.copysign(value) } else { value }
}

pub fn as_coefficient(value: f64) -> Result<f64, String> {
    if value.abs() < INFINITE {
        Ok(value)
    } else {
        Err(format!("the coefficient {value:e} is not below {INFINITE:e} in size"))
    }
}

/// Shows a number briefly, so that it reads back exactly.
pub struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.0 + 0.0;
        if value == 0.0 || (1e-5..1e16).contains(&value.abs()) { write!(f, "{value}") } else { write!(f, "{value:e}") }
    }
}
