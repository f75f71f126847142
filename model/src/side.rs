//! What a model demands besides its rows, in a form that bounds alone can enforce.

use crate::Sos;

/// A column that is either zero or between `lower` and `upper`, which exclude zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Semi {
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
}

/// While `column` equals `value`, the `slack` that relaxes an indicator's row is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Switch {
    pub column: usize,
    pub value: f64,
    pub slack: usize,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SideConstraints {
    pub semis: Vec<Semi>,
    pub switches: Vec<Switch>,
    pub sets: Vec<Sos>,
}

impl SideConstraints {
    pub fn is_empty(&self) -> bool {
        self.semis.is_empty() && self.switches.is_empty() && self.sets.is_empty()
    }
}
