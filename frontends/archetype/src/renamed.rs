//! Names that older versions of Archetype had, with today's.

use xpile_ir::{Diagnostic, Span};

pub const TYPES: [(&str, &str); 3] = [("pkey", "asset_key"), ("role", "address"), ("entrysig", "contract")];

pub const CONSTANTS: [(&str, &str); 3] =
    [("selfaddress", "self_address"), ("chainid", "self_chain_id"), ("chain_id", "self_chain_id")];

pub const FUNCTIONS: [(&str, &str); 17] = [
    ("dorequire", "do_require"),
    ("dofailif", "do_fail_if"),
    ("callview", "call_view"),
    ("contract_address", "contract_to_address"),
    ("date_from_timestamp", "int_to_date"),
    ("timestamp_to_date", "int_to_date"),
    ("hash_key", "key_to_key_hash"),
    ("implicit_account", "key_hash_to_contract"),
    ("key_hash_to_contract_unit", "key_hash_to_contract"),
    ("isnat", "int_to_nat"),
    ("isnone", "is_none"),
    ("issome", "is_some"),
    ("key_address", "key_to_address"),
    ("mkoperation", "make_operation"),
    ("to_string", "nat_to_string"),
    ("entrypoint", "get_entrypoint"),
    ("emptylist", "make_list"),
];

pub const METHODS: [(&str, &str); 3] =
    [("addupdate", "add_update"), ("removeif", "remove_if"), ("removeall", "remove_all")];

pub fn today(table: &[(&str, &'static str)], name: &str) -> Option<&'static str> {
    table.iter().find(|(old, _)| *old == name).map(|(_, today)| *today)
}

pub fn warning(span: Span, old: &str, today: &str) -> Diagnostic {
    Diagnostic::warning(span, format!("`{old}` is an old spelling")).help(format!("write `{today}`"))
}

/// Whether a file that has this word was written for an older version.
pub fn is_old(word: &str) -> bool {
    let is_still_used = matches!(word, "chain_id" | "role" | "entrypoint" | "to_string");
    let tables = [&TYPES[..], &CONSTANTS, &FUNCTIONS, &METHODS];
    !is_still_used && tables.iter().any(|table| today(table, word).is_some())
        || matches!(word, "opt_get" | "require_some")
}
