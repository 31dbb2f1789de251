//! The keys of test accounts and the addresses of contracts, as SmartPy's simulator gives them.

use ed25519_dalek::{Signer, SigningKey};
use num_bigint::BigUint;
use xpile_michelson::{base58, hash};
use xpile_python::{Arguments, Name, Result, Value};
use xpile_smartpy_language::tree::{ExprKind, Literal, Scalar};

use crate::convert::{text, to_expr};
use crate::holes::hole;
use crate::host::Py;
use crate::object::{cast, fields, node};

/// What deriving a key or signing costs the evaluator.
const CURVE_STEPS: usize = 500;

pub fn test_account(py: &mut Py, name: &Value) -> Result<Value> {
    py.spend(CURVE_STEPS)?;
    let key = signing_key(&py.text(name)?);
    let public = key.verifying_key().to_bytes();
    let key_hash = base58::TZ1.encode(&hash::blake2b_160(&public));
    Ok(fields([
        ("seed", name.clone()),
        ("address", node(text(Scalar::Address, &key_hash, py.here))),
        ("public_key_hash", node(text(Scalar::KeyHash, &key_hash, py.here))),
        ("public_key", node(text(Scalar::Key, &base58::ED25519_KEY.encode(&public), py.here))),
        ("secret_key", Value::str(base58::ED25519_SEED.encode(key.as_bytes()))),
    ]))
}

/// The seed is the first half of the name's SHA-256, as hexadecimal text.
fn signing_key(name: &str) -> SigningKey {
    let digits = hex::encode(hash::sha256(name.as_bytes()));
    SigningKey::from_bytes(digits.as_bytes().first_chunk().unwrap_or(&[0; 32]))
}

pub fn make_signature(py: &mut Py, arguments: Arguments) -> Result<Value> {
    let ([key, message], [format]) = arguments.bind(["secret_key", "message"], ["message_format"])?;
    let seed = base58::ED25519_SEED.decode(&py.text(&key)?).and_then(|seed| <[u8; 32]>::try_from(seed).ok());
    let is_raw = format.is_none() || format.is(&Value::str("Raw"));
    match (seed, to_expr(py, &message)?.kind()) {
        (Some(seed), ExprKind::Literal(Literal::Binary(_, message))) if is_raw => {
            py.spend(CURVE_STEPS + message.len() / 8)?;
            let signature = SigningKey::from_bytes(&seed).sign(&hash::blake2b(message)).to_bytes();
            Ok(node(text(Scalar::Signature, &base58::ED25519_SIGNATURE.encode(&signature), py.here)))
        }
        _ => {
            let unknown = py.unknown("the signature of computed bytes");
            Ok(hole(py, &unknown).map_or(unknown, |hole| node(cast(hole, Scalar::Signature))))
        }
    }
}

/// The address of a scenario's contract spells out its number. Base 58 has no zero, so `o` stands in.
pub(super) fn contract_address(number: usize) -> Name {
    let digits = format!("{:04}", number % 10_000).replace('0', "o");
    let start = format!("KT1Tez{digits}zzSmartPyzzSTATiCzzz");
    let highest = bs58::decode(format!("{start}zzzzzz")).into_vec().unwrap_or_default();
    let hash = BigUint::from_bytes_be(highest.get(3..23).unwrap_or(&[1]));
    // The checksum may carry into the spelled part; that of the hash just below cannot.
    let address = base58::KT1.encode(&hash.to_bytes_be());
    if address.starts_with(&start) { address } else { base58::KT1.encode(&(hash - 1_u8).to_bytes_be()) }.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_the_simulators() {
        assert_eq!(&*contract_address(2), "KT1Tezooo2zzSmartPyzzSTATiCzzzwqqQ4H");
        assert_eq!(&*contract_address(5), "KT1Tezooo5zzSmartPyzzSTATiCzzzz48Z4p");
        assert_eq!(&*contract_address(10), "KT1Tezoo1ozzSmartPyzzSTATiCzzzw8CmuY");
    }

    #[test]
    fn keys_are_the_simulators() {
        let key = base58::ED25519_KEY.encode(signing_key("Alice").verifying_key().as_bytes());
        assert_eq!(key, "edpkuvNy6TuQ2z8o9wnoaTtTXkzQk7nhegCHfxBc4ecsd4qG71KYNG");
    }
}
