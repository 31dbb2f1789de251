//! Arithmetic and bitwise instructions.

use num_bigint::{BigInt, Sign};
use num_traits::{Euclid, Signed, ToPrimitive, Zero};
use xpile_michelson::{MAX_MUTEZ, Prim, Value, scalar_modulus};

use crate::{Failure, bls};

const MAX_NAT_SHIFT: usize = 256;
const MAX_BYTES_SHIFT: usize = 64_000;
/// What a product on a curve costs, in steps.
const CURVE_STEPS: u64 = 2000;

pub fn unary(prim: Prim, operand: Value) -> Result<Value, Failure> {
    use Prim::{ABS, EQ, GE, GT, INT, ISNAT, LE, LT, NAT, NEG, NEQ, NOT};
    use Value::*;
    Ok(match (prim, operand) {
        (EQ, Int(n)) => Bool(n.is_zero()),
        (NEQ, Int(n)) => Bool(!n.is_zero()),
        (LT, Int(n)) => Bool(n.is_negative()),
        (LE, Int(n)) => Bool(!n.is_positive()),
        (GT, Int(n)) => Bool(n.is_positive()),
        (GE, Int(n)) => Bool(!n.is_negative()),
        (ABS, Int(n)) => Int(n.abs()),
        (ISNAT, Int(n)) => Value::option((!n.is_negative()).then_some(Int(n))),
        (NEG, Int(n)) => Int(-n),
        (NEG, Fr(n)) => scalar(-n),
        (NEG, point) => return bls::negate(&point),
        (NOT, Bool(b)) => Bool(!b),
        (NOT, Int(n)) => Int(!n),
        (NOT, Bytes(bytes)) => Bytes(bytes.iter().map(|byte| !byte).collect()),
        (INT, Int(n) | Fr(n)) => Int(n),
        (INT, Bytes(bytes)) => Int(BigInt::from_signed_bytes_be(&bytes)),
        (NAT, Bytes(bytes)) => Int(BigInt::from_bytes_be(Sign::Plus, &bytes)),
        _ => return Err(Failure::operands(prim)),
    })
}

pub fn binary(prim: Prim, left: Value, right: Value) -> Result<Value, Failure> {
    use Prim::{ADD, AND, EDIV, LSL, LSR, MUL, OR, SUB, SUB_MUTEZ, XOR};
    use Value::*;
    Ok(match (prim, left, right) {
        (ADD, Int(a), Int(b)) => Int(a + b),
        (ADD, Timestamp(a), Int(b)) | (ADD, Int(a), Timestamp(b)) => Timestamp(a + b),
        (ADD, Mutez(a), Mutez(b)) => mutez(BigInt::from(a) + b)?,
        (ADD, Fr(a), Fr(b)) => scalar(a + b),
        (ADD, a, b) => bls::add(&a, &b)?,
        (SUB, Int(a), Int(b)) | (SUB, Timestamp(a), Timestamp(b)) => Int(a - b),
        (SUB, Timestamp(a), Int(b)) => Timestamp(a - b),
        (SUB_MUTEZ, Mutez(a), Mutez(b)) => Value::option(a.checked_sub(b).map(Mutez)),
        (MUL, Int(a), Int(b)) => Int(a * b),
        (MUL, Mutez(a), Int(b)) | (MUL, Int(b), Mutez(a)) => {
            // The chain narrows the factor first, so that even a product with zero can overflow.
            mutez(BigInt::from(b.to_i64().ok_or(Failure::Overflow)?) * a)?
        }
        (MUL, Fr(a) | Int(a), Fr(b) | Int(b)) => scalar(a * b),
        (MUL, point, Fr(factor)) => bls::multiply(&point, &factor)?,
        (EDIV, Int(a), Int(b)) => divide(&a, &b, |n| Ok(Int(n)), |n| Ok(Int(n)))?,
        (EDIV, Mutez(a), Int(b)) => divide(&a.into(), &b, mutez, mutez)?,
        (EDIV, Mutez(a), Mutez(b)) => divide(&a.into(), &b.into(), |n| Ok(Int(n)), mutez)?,
        (LSL, Int(a), Int(b)) => Int(a << shift(&b, MAX_NAT_SHIFT)?),
        (LSR, Int(a), Int(b)) => Int(a >> shift(&b, MAX_NAT_SHIFT)?),
        (LSL, Bytes(a), Int(b)) => {
            let bits = shift(&b, MAX_BYTES_SHIFT)?;
            padded(&(BigInt::from_bytes_be(Sign::Plus, &a) << bits), a.len() + bits.div_ceil(8))
        }
        (LSR, Bytes(a), Int(b)) => {
            let bits = b.to_usize().unwrap_or(usize::MAX).min(a.len() * 8);
            padded(&(BigInt::from_bytes_be(Sign::Plus, &a) >> bits), a.len() - bits / 8)
        }
        (AND, Bool(a), Bool(b)) => Bool(a & b),
        (OR, Bool(a), Bool(b)) => Bool(a | b),
        (XOR, Bool(a), Bool(b)) => Bool(a ^ b),
        (AND, Int(a), Int(b)) => Int(a & b),
        (OR, Int(a), Int(b)) => Int(a | b),
        (XOR, Int(a), Int(b)) => Int(a ^ b),
        (AND, Bytes(a), Bytes(b)) => bytewise(&a, &b, a.len().min(b.len()), |a, b| a & b),
        (OR, Bytes(a), Bytes(b)) => bytewise(&a, &b, a.len().max(b.len()), |a, b| a | b),
        (XOR, Bytes(a), Bytes(b)) => bytewise(&a, &b, a.len().max(b.len()), |a, b| a ^ b),
        _ => return Err(Failure::operands(prim)),
    })
}

/// The steps that an instruction costs beyond its first.
pub fn cost(prim: Prim, left: &Value, right: &Value) -> u64 {
    let words = |value: &Value| value.weight(u64::MAX).unwrap_or(u64::MAX).saturating_sub(1);
    let (a, b) = (words(left), words(right));
    match (prim, left) {
        (_, Value::G1(_) | Value::G2(_)) => CURVE_STEPS,
        (Prim::MUL | Prim::EDIV, _) => a.saturating_add(b).saturating_add(a.saturating_mul(b) / 16),
        _ => a.saturating_add(b),
    }
}

pub fn to_bytes(number: &BigInt, signed: bool) -> Value {
    match (number.is_zero(), signed) {
        (true, _) => Value::bytes([]),
        (false, true) => Value::bytes(number.to_signed_bytes_be()),
        (false, false) => Value::bytes(number.magnitude().to_bytes_be()),
    }
}

fn mutez(amount: BigInt) -> Result<Value, Failure> {
    amount.to_u64().filter(|amount| *amount <= MAX_MUTEZ).map(Value::Mutez).ok_or(Failure::Overflow)
}

fn scalar(number: BigInt) -> Value {
    Value::Fr(number.rem_euclid(&scalar_modulus()))
}

type Wrap = fn(BigInt) -> Result<Value, Failure>;

fn divide(a: &BigInt, b: &BigInt, quotient: Wrap, remainder: Wrap) -> Result<Value, Failure> {
    if b.is_zero() {
        return Ok(Value::None);
    }
    Ok(Value::option(Some(Value::pair(quotient(a.div_euclid(b))?, remainder(a.rem_euclid(b))?))))
}

fn shift(bits: &BigInt, most: usize) -> Result<usize, Failure> {
    bits.to_usize().filter(|bits| *bits <= most).ok_or(Failure::Overflow)
}

fn padded(number: &BigInt, length: usize) -> Value {
    let mut bytes = number.magnitude().to_bytes_le();
    bytes.resize(length, 0);
    bytes.reverse();
    Value::bytes(bytes)
}

/// Bytes are aligned at their right end.
fn bytewise(a: &[u8], b: &[u8], length: usize, combine: fn(u8, u8) -> u8) -> Value {
    let byte = |bytes: &[u8], from_end: usize| bytes.iter().nth_back(from_end).copied().unwrap_or(0);
    Value::Bytes((0..length).rev().map(|at| combine(byte(a, at), byte(b, at))).collect())
}
