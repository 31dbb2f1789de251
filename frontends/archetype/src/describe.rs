//! Types as Archetype writes them, for messages.

use xpile_ir::{Alias, AssetPart, Type, TypeKind};

pub fn describe(ty: &Type) -> String {
    match ty.alias() {
        Some(Alias::Declared(name) | Alias::Asset(name, AssetPart::Row)) => name.to_string(),
        Some(Alias::Asset(name, AssetPart::Value)) => format!("asset_value<{name}>"),
        Some(Alias::Asset(name, AssetPart::View)) => format!("asset_view<{name}>"),
        Some(Alias::Asset(name, AssetPart::Container)) => format!("asset_container<{name}>"),
        Some(Alias::Asset(_, AssetPart::Key) | Alias::Duration) | None => structure(ty),
    }
}

fn structure(ty: &Type) -> String {
    let children = |separator| ty.kind().children().into_iter().map(describe).collect::<Vec<_>>().join(separator);
    let name = match ty.kind() {
        TypeKind::Mutez => return "tez".into(),
        TypeKind::Timestamp => return "date".into(),
        TypeKind::SaplingState(memo) => return format!("sapling_state({memo})"),
        TypeKind::SaplingTransaction(memo) => return format!("sapling_transaction({memo})"),
        TypeKind::Tuple(_) => return format!("({})", children(" * ")),
        TypeKind::Variant(_) => "or",
        TypeKind::Option(_) => "option",
        TypeKind::List(_) => "list",
        TypeKind::Set(_) => "set",
        TypeKind::Map(..) => "map",
        TypeKind::BigMap(..) => "big_map",
        TypeKind::IterableBigMap(..) => "iterable_big_map",
        TypeKind::Contract(_) => "contract",
        TypeKind::Ticket(_) => "ticket",
        TypeKind::Lambda(..) => "lambda",
        _ => return ty.to_string(),
    };
    format!("{name}<{}>", children(", "))
}
