//! The members of `smartpy` that are one primitive each.

use crate::tree::{Binary, Hash, Prim};

const CONTEXT: &[(&str, Prim)] = &[
    ("sender", Prim::Sender),
    ("source", Prim::Source),
    ("amount", Prim::Amount),
    ("balance", Prim::Balance),
    ("now", Prim::Now),
    ("level", Prim::Level),
    ("chain_id", Prim::ChainId),
    ("self_address", Prim::SelfAddress),
    ("total_voting_power", Prim::TotalVotingPower),
    ("min_block_time", Prim::MinBlockTime),
];

const ONE: &[&str] = &["value"];
const TWO: &[&str] = &["left", "right"];

/// Each with its parameters, in the primitive's order.
const FUNCTIONS: &[(&str, Prim, &[&str])] = &[
    ("abs", Prim::Abs, ONE),
    ("add", Prim::Binary(Binary::MixedAdd), TWO),
    ("add_seconds", Prim::AddSeconds, &["timestamp", "seconds"]),
    ("and_bytes", Prim::Binary(Binary::BitAnd), TWO),
    ("blake2b", Prim::Hash(Hash::Blake2b), ONE),
    ("check_signature", Prim::CheckSignature, &["key", "signature", "bytes"]),
    ("compare", Prim::Binary(Binary::Compare), TWO),
    ("concat", Prim::Concat, &["list"]),
    ("cons", Prim::Cons, &["head", "tail"]),
    ("convert", Prim::Convert, ONE),
    ("ediv", Prim::Binary(Binary::Ediv), TWO),
    ("fst", Prim::First, &["pair"]),
    ("get_address_index", Prim::GetAddressIndex, &["address"]),
    ("get_and_update", Prim::GetAndUpdate, &["key", "value", "map"]),
    ("hash_key", Prim::HashKey, &["key"]),
    ("implicit_account", Prim::ImplicitAccount, &["key_hash"]),
    ("index_address", Prim::IndexAddress, &["address"]),
    ("invert_bytes", Prim::Invert, ONE),
    ("is_implicit_account", Prim::IsImplicitAccount, &["address"]),
    ("is_nat", Prim::IsNat, ONE),
    ("join_tickets", Prim::JoinTickets, TWO),
    ("join_tickets_raw", Prim::JoinTicketsRaw, &["pair"]),
    ("keccak", Prim::Hash(Hash::Keccak), ONE),
    ("len", Prim::Len, ONE),
    ("lshift_bytes", Prim::Binary(Binary::ShiftLeft), TWO),
    ("max", Prim::Binary(Binary::Max), TWO),
    ("min", Prim::Binary(Binary::Min), TWO),
    ("mod", Prim::Binary(Binary::Mod), TWO),
    ("mul", Prim::Binary(Binary::MixedMul), TWO),
    ("open_chest", Prim::OpenChest, &["chest_key", "chest", "time"]),
    ("or_bytes", Prim::Binary(Binary::BitOr), TWO),
    ("pack", Prim::Pack, ONE),
    ("pair", Prim::Tuple, TWO),
    ("pairing_check", Prim::PairingCheck, &["pairs"]),
    ("read_ticket", Prim::ReadTicket, &["ticket"]),
    ("read_ticket_raw", Prim::ReadTicketRaw, &["ticket"]),
    ("reversed", Prim::Reverse, &["list"]),
    ("rshift_bytes", Prim::Binary(Binary::ShiftRight), TWO),
    ("sapling_verify_update", Prim::SaplingVerifyUpdate, &["state", "transaction"]),
    ("set_delegate_operation", Prim::SetDelegate, &["baker"]),
    ("sha256", Prim::Hash(Hash::Sha256), ONE),
    ("sha3", Prim::Hash(Hash::Sha3), ONE),
    ("sha512", Prim::Hash(Hash::Sha512), ONE),
    ("sign", Prim::Sign, ONE),
    ("slice", Prim::Slice, &["offset", "length", "text"]),
    ("snd", Prim::Second, &["pair"]),
    ("split_ticket", Prim::SplitTicket, &["ticket", "first", "second"]),
    ("split_ticket_raw", Prim::SplitTicketRaw, &["ticket", "amounts"]),
    ("split_tokens", Prim::SplitTokens, &["amount", "quantity", "total"]),
    ("sub_mutez", Prim::Binary(Binary::SubMutez), TWO),
    ("sum", Prim::Sum, &["list"]),
    ("ticket", Prim::Ticket, &["contents", "amount"]),
    ("to_address", Prim::ToAddress, &["contract"]),
    ("to_bytes", Prim::ToBytes, ONE),
    ("to_int", Prim::ToInt, ONE),
    ("to_nat", Prim::ToNat, ONE),
    ("transfer_operation", Prim::Transfer, &["arg", "amount", "destination"]),
    ("update_map", Prim::UpdateMap, &["key", "value", "map"]),
    ("voting_power", Prim::VotingPower, &["key_hash"]),
    ("xor_bytes", Prim::Binary(Binary::Xor), TWO),
];

/// Members that the reader treats one by one.
const OTHERS: &[&str] = &[
    "Some",
    "add_days",
    "address",
    "as_nat",
    "big_map",
    "bytes",
    "cast",
    "contract",
    "create_contract",
    "emit",
    "mutez",
    "operations",
    "range",
    "record",
    "self_entrypoint",
    "send",
    "set_delegate",
    "timestamp",
    "transfer",
    "unpack",
    "view",
];

/// What a call can read without arguments: `sp.sender` and its kin.
pub(super) fn context(name: &str) -> Option<Prim> {
    CONTEXT.iter().find(|(known, _)| *known == name).map(|(_, prim)| prim.clone())
}

pub(super) fn function(name: &str) -> Option<(Prim, &'static [&'static str])> {
    FUNCTIONS.iter().find(|(known, ..)| *known == name).map(|(_, prim, params)| (prim.clone(), *params))
}

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    let listed = CONTEXT.iter().map(|(name, _)| *name).chain(FUNCTIONS.iter().map(|(name, ..)| *name));
    listed.chain(OTHERS.iter().copied())
}

/// The name under `sp.` of a primitive that has one.
pub(crate) fn name_of(prim: &Prim) -> Option<&'static str> {
    let same = |known: &Prim| match (known, prim) {
        (Prim::Binary(known), Prim::Binary(op)) => known == op,
        (Prim::Hash(known), Prim::Hash(hash)) => known == hash,
        _ => std::mem::discriminant(known) == std::mem::discriminant(prim),
    };
    let all =
        CONTEXT.iter().map(|(name, prim)| (name, prim)).chain(FUNCTIONS.iter().map(|(name, prim, _)| (name, prim)));
    all.into_iter().find(|(_, known)| same(known)).map(|(name, _)| *name)
}
