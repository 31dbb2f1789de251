//! Arithmetic on unbounded integers and on floats.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};
use rustpython_parser::ast::Operator;

use crate::{Host, Interpreter, Result, Value};

const MOST_BITS: u64 = 1 << 19;
/// Products of two words that cost one step.
const STEP_PRODUCTS: usize = 16;

impl<H: Host> Interpreter<'_, H> {
    /// `None` unless both are numbers that have this operation.
    pub(super) fn arithmetic(&mut self, operator: Operator, left: &Value, right: &Value) -> Result<Option<Value>> {
        if let (Value::Bool(left), Value::Bool(right)) = (left, right) {
            match operator {
                Operator::BitAnd => return Ok(Some(Value::Bool(left & right))),
                Operator::BitOr => return Ok(Some(Value::Bool(left | right))),
                Operator::BitXor => return Ok(Some(Value::Bool(left ^ right))),
                _ => {}
            }
        }
        match (left.integer(), right.integer(), as_float(left), as_float(right)) {
            (Some(left), Some(right), _, _) => self.on_integers(operator, &left, &right),
            (_, _, Some(left), Some(right)) => self.on_floats(operator, left, right),
            _ => Ok(None),
        }
    }

    fn on_integers(&mut self, operator: Operator, left: &BigInt, right: &BigInt) -> Result<Option<Value>> {
        self.spend(words(left) + words(right) + words(left) * words(right) / STEP_PRODUCTS)?;
        let number = match operator {
            Operator::Div | Operator::FloorDiv | Operator::Mod if right.is_zero() => {
                return Err(self.raise("ZeroDivisionError", "division by zero"));
            }
            Operator::LShift | Operator::RShift if right.is_negative() => {
                return Err(self.raise("ValueError", "negative shift count"));
            }
            Operator::Pow if right.is_negative() => return self.on_floats(operator, float_of(left), float_of(right)),
            Operator::Div => return Ok(Some(Value::Float(quotient(left, right)))),
            Operator::MatMult => return Ok(None),
            Operator::Add => left + right,
            Operator::Sub => left - right,
            Operator::Mult => self.allow_bits(left.bits() + right.bits()).map(|()| left * right)?,
            Operator::FloorDiv => left.div_floor(right),
            Operator::Mod => left.mod_floor(right),
            Operator::BitAnd => left & right,
            Operator::BitOr => left | right,
            Operator::BitXor => left ^ right,
            Operator::RShift => left >> right.to_u32().unwrap_or(u32::MAX),
            Operator::LShift => {
                let shift = right.to_u32().unwrap_or(u32::MAX);
                self.allow_bits(left.bits() + u64::from(shift)).map(|()| left << shift)?
            }
            Operator::Pow => {
                let exponent = right.to_u32().unwrap_or(u32::MAX);
                self.allow_bits(left.bits().max(1) * u64::from(exponent)).map(|()| left.pow(exponent))?
            }
        };
        self.spend_on(&number)?;
        Ok(Some(Value::int(number)))
    }

    fn allow_bits(&self, bits: u64) -> Result<()> {
        if bits > MOST_BITS { Err(self.refuse(format!("a number may have {MOST_BITS} bits at most"))) } else { Ok(()) }
    }

    /// Counts making, printing or parsing a number, which takes time quadratic in its length.
    pub(crate) fn spend_on(&mut self, number: &BigInt) -> Result<()> {
        self.spend(words(number) + words(number) * words(number) / STEP_PRODUCTS)
    }

    fn on_floats(&self, operator: Operator, left: f64, right: f64) -> Result<Option<Value>> {
        let remainder = || match left % right {
            rest if rest != 0.0 && (rest < 0.0) != (right < 0.0) => rest + right,
            rest => rest,
        };
        Ok(Some(Value::Float(match operator {
            Operator::Div | Operator::FloorDiv | Operator::Mod if right == 0.0 => {
                return Err(self.raise("ZeroDivisionError", "division by zero"));
            }
            Operator::Add => left + right,
            Operator::Sub => left - right,
            Operator::Mult => left * right,
            Operator::Div => left / right,
            Operator::FloorDiv => ((left - remainder()) / right).round(),
            Operator::Mod => remainder(),
            Operator::Pow => left.powf(right),
            _ => return Ok(None),
        })))
    }

    pub(crate) fn float(&self, value: &Value) -> Result<f64> {
        as_float(value).ok_or_else(|| self.expected("a number", value))
    }

    /// The integer part of `number`.
    pub(crate) fn whole(&self, number: f64) -> Result<Value> {
        let whole = BigInt::from_f64(number.trunc()).map(Value::int);
        whole.ok_or_else(|| self.raise("OverflowError", format!("{number} is no integer")))
    }
}

fn words(number: &BigInt) -> usize {
    (number.bits() / 64) as usize
}

pub(super) fn as_float(value: &Value) -> Option<f64> {
    match value {
        Value::Float(number) => Some(*number),
        _ => value.integer().map(|number| float_of(&number)),
    }
}

fn float_of(number: &BigInt) -> f64 {
    number.to_f64().unwrap_or(f64::NAN)
}

/// The float nearest to the exact quotient, which dividing two rounded floats may miss.
fn quotient(left: &BigInt, right: &BigInt) -> f64 {
    let scale = (right.bits() + 66).saturating_sub(left.bits());
    let (scaled, rest) = (left.abs() << scale).div_rem(&right.abs());
    let magnitude = float_of(&(scaled | BigInt::from(u8::from(!rest.is_zero()))));
    let sign = if left.is_negative() == right.is_negative() { 1.0 } else { -1.0 };
    sign * magnitude * 0.5_f64.powi(i32::try_from(scale).unwrap_or(i32::MAX))
}
