//! Which algorithm prices a site.

use super::demand::Pattern;
use super::supply::Supply;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    Linear,
    Seasonal,
    SinglePeriod,
    Setups,
    Prices,
    Customers,
}

impl Method {
    pub fn choose(pattern: &Pattern, supply: &Supply) -> Self {
        match (pattern, &supply.lot_sizing) {
            _ if supply.is_linear => Self::Linear,
            (Pattern::Seasonal, _) => Self::Seasonal,
            (Pattern::SinglePeriod, Some(_)) => Self::SinglePeriod,
            (_, Some(_)) => Self::Setups,
            (Pattern::Prices(_), None) => Self::Prices,
            (_, None) => Self::Customers,
        }
    }

    pub fn describe(self, pattern: &Pattern) -> String {
        let way = match self {
            Self::Linear => return "linear costs, as plain facility location".into(),
            Self::Seasonal => "each facility's cost of its load",
            Self::SinglePeriod => "dynamic programming",
            Self::Setups => "a search over setups",
            Self::Prices => "a sweep of lines",
            Self::Customers => "a search over customers",
        };
        format!("{}, by {way}", pattern.name())
    }
}
