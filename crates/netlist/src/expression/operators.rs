//! The built-in operators and functions, with their derivatives.

/// Added to a divisor at run time, so that `1/v(a)` is finite where Newton's method starts.
const DIVISOR_GUARD: f64 = 1e-32;

/// The logarithm of zero at run time, for the same reason.
const LOG_OF_ZERO: f64 = -1e99;

fn truth(holds: bool) -> f64 {
    f64::from(u8::from(holds))
}

fn sign(x: f64) -> f64 {
    truth(x > 0.0) - truth(x < 0.0)
}

fn guarded(divisor: f64) -> f64 {
    divisor + DIVISOR_GUARD.copysign(divisor)
}

/// Each row is a variant, its names in a deck, its value `y` at `x`, and dy/dx.
macro_rules! unary_functions {
    ($x:ident, $y:ident; $($variant:ident [$($name:literal),*] $value:expr, $slope:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum Unary { $($variant),* }

        impl Unary {
            pub(crate) fn named(name: &str) -> Option<Self> {
                match name {
                    $($($name => Some(Self::$variant),)*)*
                    _ => None,
                }
            }

            pub(crate) fn value(self, $x: f64) -> f64 {
                match self { $(Self::$variant => $value),* }
            }

            pub(crate) fn slope(self, $x: f64, $y: f64) -> f64 {
                match self { $(Self::$variant => $slope),* }
            }
        }
    };
}

unary_functions! { x, y;
    Negate [] -x, -1.0;
    Not ["eq0"] truth(x == 0.0), 0.0;
    IsNotZero ["ne0"] truth(x != 0.0), 0.0;
    IsPositive ["gt0"] truth(x > 0.0), 0.0;
    IsNegative ["lt0"] truth(x < 0.0), 0.0;
    IsNotNegative ["ge0"] truth(x >= 0.0), 0.0;
    IsNotPositive ["le0"] truth(x <= 0.0), 0.0;
    Abs ["abs", "m"] x.abs(), if x < 0.0 { -1.0 } else { 1.0 };
    Sqrt ["sqrt"] x.sqrt(), if y > 0.0 { 0.5 / y } else { 0.0 };
    Square ["sqr"] x * x, 2.0 * x;
    Exp ["exp"] x.exp(), y;
    Ln ["ln", "log"] if x == 0.0 { LOG_OF_ZERO } else { x.ln() }, 1.0 / guarded(x);
    Log10 ["log10"] if x == 0.0 { LOG_OF_ZERO } else { x.log10() },
        std::f64::consts::LOG10_E / guarded(x);
    Sin ["sin"] x.sin(), x.cos();
    Cos ["cos"] x.cos(), -x.sin();
    Tan ["tan"] x.tan(), 1.0 + y * y;
    Asin ["asin"] x.asin(), 1.0 / (1.0 - x * x).sqrt();
    Acos ["acos"] x.acos(), -1.0 / (1.0 - x * x).sqrt();
    Atan ["atan", "arctan"] x.atan(), 1.0 / (1.0 + x * x);
    Sinh ["sinh"] x.sinh(), x.cosh();
    Cosh ["cosh"] x.cosh(), x.sinh();
    Tanh ["tanh"] x.tanh(), 1.0 - y * y;
    Asinh ["asinh"] x.asinh(), 1.0 / x.hypot(1.0);
    Acosh ["acosh"] x.acosh(), 1.0 / (x * x - 1.0).sqrt();
    Atanh ["atanh"] x.atanh(), 1.0 / (1.0 - x * x);
    Floor ["floor"] x.floor(), 0.0;
    Ceil ["ceil"] x.ceil(), 0.0;
    Truncate ["int"] x.trunc(), 0.0;
    Round ["nint"] x.round_ties_even(), 0.0;
    RoundAway [] x.round(), 0.0;
    Sign ["sgn"] sign(x), 0.0;
    Step ["u", "stp"] 0.5 + 0.5 * sign(x), 0.0;
    UnitRamp ["u2"] x.clamp(0.0, 1.0), truth(x > 0.0 && x < 1.0);
    Ramp ["uramp"] x.max(0.0), truth(x > 0.0);
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    GuardedDivide,
    Remainder,
    Quotient,
    /// xʸ.
    Power,
    /// |x|ʸ.
    MagnitudePower,
    /// sgn(x)·|x|ʸ.
    SignedPower,
    Atan2,
    Min,
    Max,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

impl Binary {
    pub(crate) fn value(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Divide => x / y,
            Self::GuardedDivide => x / guarded(y),
            Self::Remainder => x % y,
            Self::Quotient => (x / y).trunc(),
            Self::Power => x.powf(y),
            Self::MagnitudePower => x.abs().powf(y),
            Self::SignedPower => sign(x) * x.abs().powf(y),
            Self::Atan2 => x.atan2(y),
            Self::Min => x.min(y),
            Self::Max => x.max(y),
            Self::Less => truth(x < y),
            Self::LessOrEqual => truth(x <= y),
            Self::Greater => truth(x > y),
            Self::GreaterOrEqual => truth(x >= y),
            Self::Equal => truth(x == y),
            Self::NotEqual => truth(x != y),
            Self::And => truth(x != 0.0 && y != 0.0),
            Self::Or => truth(x != 0.0 || y != 0.0),
        }
    }

    /// The derivatives by `x` and `y`, given the value `z`.
    pub(crate) fn slopes(self, x: f64, y: f64, z: f64) -> (f64, f64) {
        match self {
            Self::Add => (1.0, 1.0),
            Self::Subtract => (1.0, -1.0),
            Self::Multiply => (y, x),
            Self::Divide => (1.0 / y, -z / y),
            Self::GuardedDivide => (1.0 / guarded(y), -z / guarded(y)),
            Self::Remainder => (1.0, -(x / y).trunc()),
            Self::Power | Self::MagnitudePower | Self::SignedPower if x == 0.0 => {
                (truth(y == 1.0), 0.0)
            }
            Self::Power | Self::MagnitudePower | Self::SignedPower => (y * z / x, z * x.abs().ln()),
            Self::Atan2 => (y / guarded(x * x + y * y), -x / guarded(x * x + y * y)),
            Self::Min | Self::Max => (truth(z == x), truth(z != x)),
            _ => (0.0, 0.0),
        }
    }
}
