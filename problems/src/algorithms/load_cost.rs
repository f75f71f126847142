//! What an agent pays for its load: the function g of Sharkey (2008).

/// A load this near a segment or a whole number, relative to its size, counts as on it.
const ROUND_OFF: f64 = 1e-10;

/// The cost of a load. It need be neither convex nor continuous, but must take the lower value at a jump.
pub trait LoadCost: Send + Sync {
    /// Infinite for a load that is not allowed.
    fn value(&self, load: f64) -> f64;

    /// The global maximum of `rate × load − value(load)` over `low ≤ load ≤ high`, and a load that attains it.
    /// The maximum is minus infinity if no such load is allowed. Bounds rest on this, so it must never be too low.
    fn best(&self, rate: f64, low: f64, high: f64) -> (f64, f64);

    /// The derivative, for a cost that is convex and differentiable everywhere. `None` is always safe.
    fn convex_slope(&self, _load: f64) -> Option<f64> {
        None
    }

    /// Whether, from zero on, a greater load never costs less. `false` is always safe, but pricing is slower.
    fn never_falls(&self) -> bool {
        false
    }
}

/// The best of some loads, each with its value.
fn best_of(rate: f64, low: f64, candidates: impl IntoIterator<Item = (f64, f64)>) -> (f64, f64) {
    let gains = candidates.into_iter().map(|(load, value)| (rate * load - value, load));
    gains.fold((f64::NEG_INFINITY, low), |best, next| if next.0 > best.0 { next } else { best })
}

fn slack(load: f64) -> f64 {
    ROUND_OFF * load.abs().max(1.0)
}

/// Any function of whole loads. Other loads are not allowed.
pub struct OnWholeLoads<F>(pub F);

impl<F: Fn(i64) -> f64 + Send + Sync> LoadCost for OnWholeLoads<F> {
    fn value(&self, load: f64) -> f64 {
        if (load - load.round()).abs() <= slack(load) { self.0(load.round() as i64) } else { f64::INFINITY }
    }

    fn best(&self, rate: f64, low: f64, high: f64) -> (f64, f64) {
        let loads = (low - slack(low)).ceil() as i64..=(high + slack(high)).floor() as i64;
        best_of(rate, low, loads.map(|load| (load as f64, self.0(load))))
    }
}

/// `intercept + slope × load`, for `from ≤ load ≤ to`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "the formula names the fields")]
pub struct Segment {
    pub from: f64,
    pub to: f64,
    pub intercept: f64,
    pub slope: f64,
}

impl Segment {
    pub(crate) fn holds(&self, load: f64) -> bool {
        self.from - slack(load) <= load && load <= self.to + slack(load)
    }

    pub(crate) fn at(&self, load: f64) -> f64 {
        self.intercept + self.slope * load
    }
}

/// The costs that an instance file can state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Curve {
    /// This times the square root of the load, which must not be negative.
    Sqrt(f64),
    /// This times the square of the load.
    Quadratic(f64),
    /// The least value among the segments that hold the load. Other loads are not allowed.
    PiecewiseLinear(Vec<Segment>),
}

impl Curve {
    /// No allowed load from `low` to `high` costs more.
    pub(crate) fn ceiling(&self, low: f64, high: f64) -> f64 {
        match self {
            Self::PiecewiseLinear(segments) => {
                let ends =
                    segments.iter().flat_map(|piece| [piece.from, piece.to].map(|end| piece.at(end.clamp(low, high))));
                ends.fold(0.0, f64::max)
            }
            _ => self.value(low).max(self.value(high)).max(0.0),
        }
    }
}

impl LoadCost for Curve {
    fn value(&self, load: f64) -> f64 {
        match self {
            Self::Sqrt(_) if load < -slack(load) => f64::INFINITY,
            Self::Sqrt(factor) => factor * load.max(0.0).sqrt(),
            Self::Quadratic(factor) => factor * load * load,
            Self::PiecewiseLinear(segments) => segments
                .iter()
                .filter(|piece| piece.holds(load))
                .fold(f64::INFINITY, |least, piece| least.min(piece.at(load))),
        }
    }

    fn best(&self, rate: f64, low: f64, high: f64) -> (f64, f64) {
        let (low, stationary) = match *self {
            Self::Sqrt(factor) => (low.max(0.0).min(high), (0.5 * factor / rate).powi(2)),
            Self::Quadratic(factor) => (low, 0.5 * rate / factor),
            Self::PiecewiseLinear(ref segments) => {
                let ends = segments.iter().flat_map(|piece| {
                    let loads = [piece.from, piece.to].map(|end| end.clamp(low, high));
                    loads.into_iter().filter(|&load| piece.holds(load)).map(|load| (load, piece.at(load)))
                });
                return best_of(rate, low, ends);
            }
        };
        best_of(rate, low, [low, high, stationary.max(low).min(high)].map(|load| (load, self.value(load))))
    }

    fn convex_slope(&self, load: f64) -> Option<f64> {
        if let Self::Quadratic(factor @ 0.0..) = self { Some(2.0 * factor * load) } else { None }
    }

    fn never_falls(&self) -> bool {
        match self {
            Self::Sqrt(factor) | Self::Quadratic(factor) => *factor >= 0.0,
            Self::PiecewiseLinear(segments) => {
                let rises = |a: &Segment, b: &Segment| a.to == b.from && a.at(a.to) <= b.at(b.from);
                segments.first().is_some_and(|first| first.from <= 0.0)
                    && segments.iter().all(|piece| piece.slope >= 0.0)
                    && segments.is_sorted_by(rises)
            }
        }
    }
}

/// A cost, times a weight that may be zero, of a load that is added to another.
#[derive(Clone, Copy)]
pub(crate) struct Shifted<'a> {
    pub cost: &'a dyn LoadCost,
    pub base: f64,
    pub weight: f64,
}

impl LoadCost for Shifted<'_> {
    fn value(&self, load: f64) -> f64 {
        let value = self.cost.value(self.base + load);
        if value.is_finite() { self.weight * value } else { f64::INFINITY }
    }

    fn best(&self, rate: f64, low: f64, high: f64) -> (f64, f64) {
        if self.weight == 0.0 {
            return best_of(rate, low, [(low, 0.0), (high, 0.0)]);
        }
        let (gain, load) = self.cost.best(rate / self.weight, self.base + low, self.base + high);
        (self.weight * gain - rate * self.base, load - self.base)
    }

    fn never_falls(&self) -> bool {
        self.base >= 0.0 && self.cost.never_falls()
    }
}
