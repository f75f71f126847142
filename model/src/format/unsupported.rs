//! Why a model is refused, in the same words for every format.

pub const CONIC: &str = "conic models are not supported";
pub const GENERAL: &str = "general constraints, such as MAX, ABS or a piecewise-linear function, are not supported";
pub const OBJECTIVES: &str = "several objectives are not supported; keep one, or add them up with weights";
pub const ONLY_IF: &str = "reversed (only-if) indicators are not supported";
pub const PARTIAL_INTEGERS: &str = "partial integers are not supported";
pub const PIECEWISE: &str = "piecewise-linear functions are not supported; state them with SOS2 sets";
pub const QUADRATIC: &str = "quadratic models are not supported";
pub const SCENARIOS: &str = "several scenarios are not supported";
pub const TWO_WAY: &str = "two-way indicators are not supported";
