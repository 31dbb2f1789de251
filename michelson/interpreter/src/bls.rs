//! The groups of BLS12-381. Michelson writes their points uncompressed.

use bls12_381::{G1Affine, G1Projective, G2Affine, G2Projective, Gt, Scalar, pairing};
use num_bigint::BigInt;
use xpile_michelson::{List, Prim, Value};

use crate::Failure;

fn off_the_curve() -> Failure {
    Failure::Unsupported("a BLS12-381 value is not a point of its group".into())
}

fn g1(bytes: &[u8]) -> Result<G1Affine, Failure> {
    bytes.try_into().ok().and_then(|bytes| G1Affine::from_uncompressed(bytes).into()).ok_or_else(off_the_curve)
}

fn g2(bytes: &[u8]) -> Result<G2Affine, Failure> {
    bytes.try_into().ok().and_then(|bytes| G2Affine::from_uncompressed(bytes).into()).ok_or_else(off_the_curve)
}

fn from_g1(point: impl Into<G1Affine>) -> Value {
    Value::G1(point.into().to_uncompressed().into())
}

fn from_g2(point: impl Into<G2Affine>) -> Value {
    Value::G2(point.into().to_uncompressed().into())
}

/// The generator of G1 or of G2, `times` over.
pub fn generator(group: Prim, times: u64) -> Value {
    match group {
        Prim::bls12_381_g1 => from_g1((0..times).map(|_| G1Projective::generator()).sum::<G1Projective>()),
        _ => from_g2((0..times).map(|_| G2Projective::generator()).sum::<G2Projective>()),
    }
}

pub fn negate(point: &Value) -> Result<Value, Failure> {
    match point {
        Value::G1(point) => Ok(from_g1(-g1(point)?)),
        Value::G2(point) => Ok(from_g2(-g2(point)?)),
        _ => Err(Failure::operands(Prim::NEG)),
    }
}

pub fn add(left: &Value, right: &Value) -> Result<Value, Failure> {
    match (left, right) {
        (Value::G1(a), Value::G1(b)) => Ok(from_g1(G1Projective::from(g1(a)?) + g1(b)?)),
        (Value::G2(a), Value::G2(b)) => Ok(from_g2(G2Projective::from(g2(a)?) + g2(b)?)),
        _ => Err(Failure::operands(Prim::ADD)),
    }
}

pub fn multiply(point: &Value, factor: &BigInt) -> Result<Value, Failure> {
    let mut digits = factor.iter_u64_digits();
    let factor = Scalar::from_raw(std::array::from_fn(|_| digits.next().unwrap_or(0)));
    match point {
        Value::G1(point) => Ok(from_g1(g1(point)? * factor)),
        Value::G2(point) => Ok(from_g2(g2(point)? * factor)),
        _ => Err(Failure::operands(Prim::MUL)),
    }
}

pub fn pairing_check(pairs: &List) -> Result<bool, Failure> {
    let mut product = Gt::identity();
    for pair in pairs.iter() {
        let Value::Pair(pair) = pair else { return Err(Failure::operands(Prim::PAIRING_CHECK)) };
        let (Value::G1(a), Value::G2(b)) = &**pair else { return Err(Failure::operands(Prim::PAIRING_CHECK)) };
        product += pairing(&g1(a)?, &g2(b)?);
    }
    Ok(product == Gt::identity())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pairings_are_bilinear() {
        let (p, q) = (generator(Prim::bls12_381_g1, 1), generator(Prim::bls12_381_g2, 1));
        assert_eq!(multiply(&p, &3.into()), add(&p, &generator(Prim::bls12_381_g1, 2)));
        let left = Value::pair(multiply(&p, &2.into()).unwrap(), q.clone());
        let right = Value::pair(negate(&p).unwrap(), add(&q, &q).unwrap());
        assert_eq!(pairing_check(&vec![left.clone(), right].into()), Ok(true));
        assert_eq!(pairing_check(&vec![left].into()), Ok(false));
    }
}
