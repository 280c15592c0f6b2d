//! Exact numbers and addresses.

use crate::Name;
use crate::limits::NUMBER_BITS;
use dashu_base::BitTest;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt;
use std::sync::{Arc, LazyLock};

/// A number or an address. A number that fits `Int` is never `Big`, so equality is structural.
#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Int(i64),
    Big(Arc<Big>),
    Addr(u64),
}

/// A fraction, or an integer of more than 64 bits.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Big(RBig);

/// The operators that take two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Lt,
    Le,
    Eq,
    Ne,
    Gt,
    Ge,
}

/// Why an operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArithError {
    ZeroDivisor,
    Fraction,
    Address,
    TooLarge,
}

impl Value {
    pub const ZERO: Value = Value::Int(0);
    pub const ONE: Value = Value::Int(1);

    /// Reads `42`, `-007` or `1/2`. `None` for anything else, or for a number past the size limit.
    pub fn parse(text: &str) -> Option<Value> {
        if let Ok(n) = text.parse() {
            return Some(Value::Int(n));
        }
        let (top, bottom) = text.split_once('/').unwrap_or((text, "1"));
        if text.len() > NUMBER_BITS / 3 || text.contains('_') {
            return None;
        }
        let (top, bottom): (IBig, UBig) = (top.trim().parse().ok()?, bottom.trim().parse().ok()?);
        (!bottom.is_zero()).then(|| Value::from_exact(RBig::from_parts(top, bottom)).ok())?
    }

    /// Zero is false, and every other value is true.
    #[inline(always)]
    pub fn is_true(&self) -> bool {
        !matches!(self, Value::Int(0))
    }

    pub fn is_number(&self) -> bool {
        !matches!(self, Value::Addr(_))
    }

    pub fn is_negative(&self) -> bool {
        self.is_number() && *self < Value::ZERO
    }

    /// The premise `v ∈ ℚ`.
    pub fn number(self) -> Result<Value, ArithError> {
        if self.is_number() { Ok(self) } else { Err(ArithError::Address) }
    }

    /// The premise `v ∈ ℤ`.
    pub fn integer(self) -> Result<Value, ArithError> {
        match &self {
            Value::Big(big) if !big.0.denominator().is_one() => Err(ArithError::Fraction),
            _ => self.number(),
        }
    }

    #[inline(always)]
    pub fn negated(&self) -> Result<Value, ArithError> {
        BinOp::Sub.apply(&Value::ZERO, self)
    }

    /// `*cell = Some(self)`, which for a small number in place of another is a single store.
    #[inline(always)]
    pub fn store_in(self, cell: &mut Option<Value>) {
        match (cell, self) {
            (Some(Value::Int(old)), Value::Int(new)) => *old = new,
            (cell, v) => *cell = Some(v),
        }
    }

    pub fn plus(&self, n: i64) -> Result<Value, ArithError> {
        BinOp::Add.apply(self, &Value::Int(n))
    }

    /// The digits of a natural number in base 2.
    pub fn binary(&self) -> String {
        self.exact().map(|n| format!("{:b}", n.numerator())).unwrap_or_default()
    }

    fn exact(&self) -> Result<RBig, ArithError> {
        match self {
            Value::Int(n) => Ok(RBig::from(*n)),
            Value::Big(big) => Ok(big.0.clone()),
            Value::Addr(_) => Err(ArithError::Address),
        }
    }

    fn from_exact(n: RBig) -> Result<Value, ArithError> {
        if let (true, Ok(small)) = (n.denominator().is_one(), i64::try_from(n.numerator())) {
            return Ok(Value::Int(small));
        }
        if bits(&n) > NUMBER_BITS {
            return Err(ArithError::TooLarge);
        }
        BYTES.set(BYTES.get() + bits(&n) as i64 / 8);
        Ok(Value::Big(Arc::new(Big(n))))
    }
}

impl BinOp {
    pub const ALL: [BinOp; 11] = {
        use BinOp::*;
        [Add, Sub, Mul, Div, Rem, Lt, Le, Eq, Ne, Gt, Ge]
    };

    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%", "<", "<=", "=", "!=", ">", ">="][self as usize]
    }

    /// Its symbol, as the constructor of a term.
    pub fn name(self) -> Name {
        static NAMES: LazyLock<[Name; 11]> = LazyLock::new(|| BinOp::ALL.map(|op| op.symbol().into()));
        NAMES[self as usize]
    }

    pub fn from_symbol(symbol: &str) -> Option<BinOp> {
        Some(match symbol {
            "+" => BinOp::Add,
            "-" => BinOp::Sub,
            _ => BinOp::ALL.into_iter().find(|op| op.symbol() == symbol)?,
        })
    }

    #[inline(always)]
    pub fn apply(self, a: &Value, b: &Value) -> Result<Value, ArithError> {
        if let (Value::Int(a), Value::Int(b)) = (a, b)
            && let Some(n) = self.on_small(*a, *b)
        {
            return Ok(Value::Int(n));
        }
        // Unlike the `Result`, these come back in registers, so the fast path need not go through memory.
        self.result(a.clone(), b.clone()).ok_or_else(|| self.error(a.clone(), b.clone()))
    }

    /// The result if it is defined and fits 64 bits.
    #[inline(always)]
    pub fn on_small(self, a: i64, b: i64) -> Option<i64> {
        match self {
            BinOp::Add => a.checked_add(b),
            BinOp::Sub => a.checked_sub(b),
            BinOp::Mul | BinOp::Div | BinOp::Rem => self.on_small_product(a, b),
            comparison => Some(comparison.holds(a.cmp(&b)).into()),
        }
    }

    /// Like [`BinOp::on_small`], for a loop that must make no call.
    #[inline(always)]
    pub fn on_small_inline(self, a: i64, b: i64) -> Option<i64> {
        if matches!(self, BinOp::Mul | BinOp::Div | BinOp::Rem) { self.product(a, b) } else { self.on_small(a, b) }
    }

    #[inline(never)]
    fn on_small_product(self, a: i64, b: i64) -> Option<i64> {
        self.product(a, b)
    }

    #[inline(always)]
    fn product(self, a: i64, b: i64) -> Option<i64> {
        match self {
            BinOp::Mul => a.checked_mul(b),
            BinOp::Div => a.checked_div(b),
            _ => a.checked_rem(b),
        }
    }

    #[cold]
    #[inline(never)]
    fn result(self, a: Value, b: Value) -> Option<Value> {
        self.on_any(&a, &b).ok()
    }

    #[cold]
    #[inline(never)]
    fn error(self, a: Value, b: Value) -> ArithError {
        self.on_any(&a, &b).err().unwrap_or(ArithError::TooLarge)
    }

    #[inline(always)]
    fn holds(self, order: Ordering) -> bool {
        // One bit each for less, equal and greater, from `<` to `>=`: a shift instead of a second jump.
        0o645231_u32 >> (3 * (self as i32 - BinOp::Lt as i32) + order as i32 + 1) & 1 == 1
    }

    fn on_any(self, a: &Value, b: &Value) -> Result<Value, ArithError> {
        let (a, b) = (a.exact()?, b.exact()?);
        let whole = a.denominator().is_one() && b.denominator().is_one();
        let (m, n) = (bits(&a) as u64 / 64 + 1, bits(&b) as u64 / 64 + 1);
        let quadratic = !whole || matches!(self, BinOp::Mul | BinOp::Div | BinOp::Rem);
        WORK.set(WORK.get() + m + n + if quadratic { m * n / 8 } else { 0 });
        if !whole {
            return Value::from_exact(match self {
                BinOp::Add => a + b,
                BinOp::Sub => a - b,
                BinOp::Mul => a * b,
                BinOp::Div | BinOp::Rem => return Err(ArithError::Fraction),
                comparison => return Ok(comparison.holds(a.cmp(&b)).into()),
            });
        }
        let (a, b) = (a.into_parts().0, b.into_parts().0);
        Value::from_exact(RBig::from(match self {
            BinOp::Add => a + b,
            BinOp::Sub => a - b,
            BinOp::Mul => a * b,
            BinOp::Div | BinOp::Rem if b.is_zero() => return Err(ArithError::ZeroDivisor),
            BinOp::Div => a / b,
            BinOp::Rem => a % b,
            comparison => return Ok(comparison.holds(a.cmp(&b)).into()),
        }))
    }
}

// A job runs on one thread from start to end, so its meter owns the change in these since the job began.
thread_local! {
    static WORK: Cell<u64> = const { Cell::new(0) };
    static BYTES: Cell<i64> = const { Cell::new(0) };
}

/// Roughly the word operations that this thread has spent on large numbers, and the bytes of those that it has made
/// less those that it has dropped.
pub(crate) fn usage() -> (u64, i64) {
    (WORK.get(), BYTES.get())
}

fn bits(n: &RBig) -> usize {
    n.numerator().bit_len() + n.denominator().bit_len() - 1
}

// By hand, so that a small number costs one comparison and not a jump through a table.
impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Value {
        #[inline(never)]
        fn other(value: &Value) -> Value {
            match value {
                Value::Int(n) => Value::Int(*n),
                Value::Big(big) => Value::Big(big.clone()),
                Value::Addr(l) => Value::Addr(*l),
            }
        }
        if let Value::Int(n) = self { Value::Int(*n) } else { other(self) }
    }
}

impl Drop for Big {
    fn drop(&mut self) {
        BYTES.set(BYTES.get() - bits(&self.0) as i64 / 8);
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(truth: bool) -> Self {
        Value::Int(truth.into())
    }
}

/// Numbers by size, then addresses.
impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Addr(a), Value::Addr(b)) => a.cmp(b),
            (Value::Addr(_), _) => Ordering::Greater,
            (_, Value::Addr(_)) => Ordering::Less,
            _ => self.exact().ok().cmp(&other.exact().ok()),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Int(n) => n.fmt(f),
            Value::Big(big) => big.0.fmt(f),
            Value::Addr(l) => write!(f, "ℓ{l}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn apply(a: &str, op: &str, b: &str) -> Result<String, ArithError> {
        let [a, b] = [a, b].map(|text| Value::parse(text).unwrap());
        BinOp::from_symbol(op).unwrap().apply(&a, &b).map(|v| v.to_string())
    }

    #[test]
    fn numbers_cross_64_bits_in_both_directions() {
        assert_eq!(apply("9223372036854775807", "+", "1").unwrap(), "9223372036854775808");
        assert_eq!(apply("-9223372036854775808", "/", "-1").unwrap(), "9223372036854775808");
        assert_eq!(apply("-9223372036854775808", "%", "-1").unwrap(), "0");
        assert_eq!(Value::parse("9223372036854775808").unwrap().plus(-1), Ok(Value::Int(i64::MAX)));
    }

    #[test]
    fn division_truncates_at_any_size() {
        assert_eq!(apply("-100000000000000000001", "/", "10").unwrap(), "-10000000000000000000");
        assert_eq!(apply("-100000000000000000001", "%", "10").unwrap(), "-1");
        assert_eq!(apply("1", "/", "0"), Err(ArithError::ZeroDivisor));
        assert_eq!(apply("1/2", "%", "2"), Err(ArithError::Fraction));
    }

    #[test]
    fn comparisons_on_fractions_and_integers() {
        for (op, truth) in [("<", "100"), ("<=", "110"), ("=", "010"), ("!=", "101"), (">", "001"), (">=", "011")] {
            for row in [["1/3", "1/2", "2/3"], ["1", "2", "3"]] {
                assert_eq!(row.map(|a| apply(a, op, row[1]).unwrap()).concat(), truth, "{op}");
            }
        }
    }
}
