//! `CHECK_SIGNATURE`, for each kind of account.

use bls12_381::hash_to_curve::{ExpandMsgXmd, HashToCurve};
use bls12_381::{G1Affine, G2Affine, G2Projective, pairing};
use k256::ecdsa::signature::hazmat::PrehashVerifier;
use xpile_michelson::{Curve, Key, hash};

const BLS_CIPHERSUITE: &[u8] = b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_";

pub fn check_signature(key: &Key, signature: &[u8], message: &[u8]) -> bool {
    verify(key, signature, message).is_some()
}

/// BLS signs the message; the others sign its hash.
fn verify(key: &Key, signature: &[u8], message: &[u8]) -> Option<()> {
    let (point, digest) = (&key.point[..], hash::blake2b(message));
    match key.curve {
        Curve::Ed25519 => {
            let key = ed25519_dalek::VerifyingKey::from_bytes(point.try_into().ok()?).ok()?;
            ed25519_dalek::Verifier::verify(&key, &digest, &signature.try_into().ok()?).ok()
        }
        Curve::Secp256k1 => {
            let key = k256::ecdsa::VerifyingKey::from_sec1_bytes(point).ok()?;
            key.verify_prehash(&digest, &k256::ecdsa::Signature::from_slice(signature).ok()?).ok()
        }
        Curve::P256 => {
            let key = p256::ecdsa::VerifyingKey::from_sec1_bytes(point).ok()?;
            key.verify_prehash(&digest, &p256::ecdsa::Signature::from_slice(signature).ok()?).ok()
        }
        Curve::Bls => {
            let key = G1Affine::from_compressed(point.try_into().ok()?).into_option()?;
            let signature = G2Affine::from_compressed(signature.try_into().ok()?).into_option()?;
            let hashed =
                <G2Projective as HashToCurve<ExpandMsgXmd<sha2::Sha256>>>::hash_to_curve([message], BLS_CIPHERSUITE);
            let matches = pairing(&key, &hashed.into()) == pairing(&G1Affine::generator(), &signature);
            (matches && !bool::from(key.is_identity())).then_some(())
        }
    }
}

#[cfg(test)]
mod tests {
    use ed25519_dalek::{Signer, SigningKey};

    use super::*;

    #[test]
    fn a_signature_holds_for_its_message_only() {
        let secret = SigningKey::from_bytes(&[7; 32]);
        let key = Key { curve: Curve::Ed25519, point: secret.verifying_key().to_bytes().to_vec() };
        let signature = secret.sign(&hash::blake2b(b"pay")).to_bytes();
        assert!(check_signature(&key, &signature, b"pay"));
        assert!(!check_signature(&key, &signature, b"pay twice"));
    }
}
