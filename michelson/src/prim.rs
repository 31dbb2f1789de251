//! The primitives of Michelson, spelled as Michelson spells them.

use std::fmt;

macro_rules! primitives {
    ($($name:ident)*) => {
        /// A keyword, type, data constructor or instruction. The order is that of the binary tags.
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Prim {
            $($name),*
        }

        impl Prim {
            /// Every primitive, indexed by its tag.
            pub const ALL: &[Prim] = &[$(Prim::$name),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Prim::$name => stringify!($name)),*
                }
            }

            pub fn from_name(name: &str) -> Option<Prim> {
                match name {
                    $(stringify!($name) => Some(Prim::$name),)*
                    _ => None,
                }
            }
        }
    };
}

primitives! {
    parameter storage code False Elt Left None Pair Right Some True Unit PACK UNPACK BLAKE2B SHA256 SHA512 ABS ADD
    AMOUNT AND BALANCE CAR CDR CHECK_SIGNATURE COMPARE CONCAT CONS CREATE_ACCOUNT CREATE_CONTRACT IMPLICIT_ACCOUNT DIP
    DROP DUP EDIV EMPTY_MAP EMPTY_SET EQ EXEC FAILWITH GE GET GT HASH_KEY IF IF_CONS IF_LEFT IF_NONE INT LAMBDA LE
    LEFT LOOP LSL LSR LT MAP MEM MUL NEG NEQ NIL NONE NOT NOW OR PAIR PUSH RIGHT SIZE SOME SOURCE SENDER SELF
    STEPS_TO_QUOTA SUB SWAP TRANSFER_TOKENS SET_DELEGATE UNIT UPDATE XOR ITER LOOP_LEFT ADDRESS CONTRACT ISNAT CAST
    RENAME bool contract int key key_hash lambda list map big_map nat option or pair set signature string bytes mutez
    timestamp unit operation address SLICE DIG DUG EMPTY_BIG_MAP APPLY chain_id CHAIN_ID LEVEL SELF_ADDRESS never
    NEVER UNPAIR VOTING_POWER TOTAL_VOTING_POWER KECCAK SHA3 PAIRING_CHECK bls12_381_g1 bls12_381_g2 bls12_381_fr
    sapling_state sapling_transaction_deprecated SAPLING_EMPTY_STATE SAPLING_VERIFY_UPDATE ticket TICKET_DEPRECATED
    READ_TICKET SPLIT_TICKET JOIN_TICKETS GET_AND_UPDATE chest chest_key OPEN_CHEST VIEW view constant SUB_MUTEZ
    tx_rollup_l2_address MIN_BLOCK_TIME sapling_transaction EMIT Lambda_rec LAMBDA_REC TICKET BYTES NAT Ticket
    IS_IMPLICIT_ACCOUNT INDEX_ADDRESS GET_ADDRESS_INDEX
}

impl Prim {
    /// The byte that stands for the primitive in binary Micheline.
    pub fn tag(self) -> u8 {
        self as u8
    }

    pub fn from_tag(tag: u8) -> Option<Prim> {
        Prim::ALL.get(usize::from(tag)).copied()
    }

    pub fn is_instruction(self) -> bool {
        !self.name().bytes().any(|byte| byte.is_ascii_lowercase())
    }
}

impl fmt::Display for Prim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_are_the_protocols() {
        let known = [(Prim::Pair, 0x07), (Prim::PUSH, 0x43), (Prim::address, 0x6e), (Prim::EMIT, 0x97)];
        for (prim, tag) in known {
            assert_eq!(prim.tag(), tag);
            assert_eq!(Prim::from_tag(tag), Some(prim));
        }
        assert_eq!(Prim::GET_ADDRESS_INDEX.tag(), 160);
        assert_eq!(Prim::from_tag(161), None);
    }
}
