//! The hash functions of Michelson.

use blake2::Blake2b;
use blake2::digest::consts::{U20, U32};
use sha2::Digest;

use crate::{Node, base58, binary};

pub fn blake2b(bytes: &[u8]) -> [u8; 32] {
    Blake2b::<U32>::digest(bytes).into()
}

/// The short hash that addresses are made of.
pub fn blake2b_160(bytes: &[u8]) -> [u8; 20] {
    Blake2b::<U20>::digest(bytes).into()
}

pub fn sha256(bytes: &[u8]) -> [u8; 32] {
    sha2::Sha256::digest(bytes).into()
}

pub fn sha512(bytes: &[u8]) -> [u8; 64] {
    sha2::Sha512::digest(bytes).into()
}

pub fn sha3(bytes: &[u8]) -> [u8; 32] {
    sha3::Sha3_256::digest(bytes).into()
}

pub fn keccak(bytes: &[u8]) -> [u8; 32] {
    sha3::Keccak256::digest(bytes).into()
}

/// The `expr…` hash of some bytes: of a packed key, it names a big map's entry.
pub fn script_expression(bytes: &[u8]) -> String {
    base58::SCRIPT_EXPRESSION.encode(&blake2b(bytes))
}

/// The `expr…` hash under which `node` is registered as a global constant.
pub fn global_constant(node: &Node) -> String {
    script_expression(&binary::encode(node))
}
