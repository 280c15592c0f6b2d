//! Values and their operators.

use super::Trap;
use opsem_notation::Term;

/// An array is a pointer too, and the default array is `Null`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// No value: a variable that is not in `η`, or a cell that has not been written.
    Absent,
    Int(i32),
    False,
    True,
    Null,
    Ptr(u32),
    Nothing,
    /// One of the heap's doubles, which the default header passes around as pointers.
    Dub(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnOp {
    Neg,
    Not,
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
    Lt,
    Le,
    Gt,
    Ge,
    Eq,
    Ne,
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(truth: bool) -> Value {
        if truth { Value::True } else { Value::False }
    }
}

impl Value {
    /// The term of a value that does not depend on the heap.
    pub fn constant_term(self) -> Term {
        match self {
            Value::Int(n) => Term::int(n),
            Value::False => Term::atom("false"),
            Value::True => Term::atom("true"),
            Value::Null => Term::atom("NULL"),
            _ => Term::atom("nothing"),
        }
    }
}

impl UnOp {
    pub fn name(self) -> &'static str {
        ["neg", "!", "~"][self as usize]
    }

    #[inline]
    pub fn apply(self, v: Value) -> Result<Value, Trap> {
        match (self, v) {
            (UnOp::Neg, Value::Int(c)) => Ok(Value::Int(c.wrapping_neg())),
            (UnOp::Complement, Value::Int(c)) => Ok(Value::Int(!c)),
            (UnOp::Not, Value::True | Value::False) => Ok(Value::from(v == Value::False)),
            _ => Err(Trap::IllTyped),
        }
    }
}

impl BinOp {
    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^", "<", "<=", ">", ">=", "==", "!="][self as usize]
    }

    pub fn from_symbol(symbol: &str) -> Option<BinOp> {
        use BinOp::*;
        [Add, Sub, Mul, Div, Rem, Shl, Shr, And, Or, Xor, Lt, Le, Gt, Ge, Eq, Ne]
            .into_iter()
            .find(|op| op.symbol() == symbol)
    }

    pub fn is_comparison(self) -> bool {
        self as u8 >= BinOp::Lt as u8
    }

    #[inline(always)]
    pub fn apply(self, v1: Value, v2: Value) -> Result<Value, Trap> {
        let (Value::Int(c1), Value::Int(c2)) = (v1, v2) else { return self.on_others(v1, v2) };
        let defined = |result: Option<i32>| result.map(Value::Int).ok_or(Trap::Arith);
        match self {
            BinOp::Add => Ok(Value::Int(c1.wrapping_add(c2))),
            BinOp::Sub => Ok(Value::Int(c1.wrapping_sub(c2))),
            BinOp::Mul => Ok(Value::Int(c1.wrapping_mul(c2))),
            BinOp::Div => defined(c1.checked_div(c2)),
            BinOp::Rem => defined(c1.checked_rem(c2)),
            BinOp::Shl => defined(c1.checked_shl(c2 as u32)),
            BinOp::Shr => defined(c1.checked_shr(c2 as u32)),
            BinOp::And => Ok(Value::Int(c1 & c2)),
            BinOp::Or => Ok(Value::Int(c1 | c2)),
            BinOp::Xor => Ok(Value::Int(c1 ^ c2)),
            BinOp::Lt => Ok(Value::from(c1 < c2)),
            BinOp::Le => Ok(Value::from(c1 <= c2)),
            BinOp::Gt => Ok(Value::from(c1 > c2)),
            BinOp::Ge => Ok(Value::from(c1 >= c2)),
            BinOp::Eq => Ok(Value::from(c1 == c2)),
            BinOp::Ne => Ok(Value::from(c1 != c2)),
        }
    }

    #[inline(never)]
    fn on_others(self, v1: Value, v2: Value) -> Result<Value, Trap> {
        let are_alike = matches!(
            (v1, v2),
            (Value::True | Value::False, Value::True | Value::False)
                | (Value::Null | Value::Ptr(_) | Value::Dub(_), Value::Null | Value::Ptr(_) | Value::Dub(_))
        );
        match self {
            BinOp::Eq | BinOp::Ne if are_alike => Ok(Value::from((v1 == v2) == (self == BinOp::Eq))),
            _ => Err(Trap::IllTyped),
        }
    }
}
