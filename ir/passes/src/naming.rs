//! Names for what the author left unnamed.

use xpile_ir::{Contract, Expr, ExprKind, Local, Op, TypeKind};

/// A name for a variable that holds `value`.
pub fn name_for(value: &Expr, contract: &Contract) -> String {
    match &value.kind {
        ExprKind::Unwrap { value: option, .. } | ExprKind::UnwrapOr(option, _) => match own_name(option, contract) {
            Some(name) => name.strip_suffix("_opt").map_or_else(|| format!("{name}_value"), str::to_string),
            None => name_for(option, contract),
        },
        ExprKind::Op(Op::Get, operands) => {
            operands.last().and_then(|map| own_name(map, contract)).map_or("found".into(), |map| item_of(&map))
        }
        ExprKind::Op(Op::Contract(Some(name)) | Op::SelfEntrypoint(Some(name)), _) => format!("{name}_entry"),
        ExprKind::Op(Op::View(name), _) => format!("{name}_result"),
        ExprKind::Op(Op::IsNat, operands) => {
            match operands.first().map(|number| (&number.kind, own_name(number, contract))) {
                Some((ExprKind::Op(Op::Sub, _), _)) => "difference".into(),
                Some((_, Some(name))) => format!("{name}_nat"),
                _ => "number".into(),
            }
        }
        ExprKind::Op(op, _) if let_name(op).is_some() => let_name(op).unwrap_or_default().into(),
        ExprKind::Call(function, _) => {
            let name = contract.functions.get(function.0).map_or("call", |function| function.name.trim_matches('_'));
            name.strip_prefix("get_").map_or_else(|| format!("{name}_result"), str::to_string)
        }
        ExprKind::Block(_, last) => name_for(last, contract),
        ExprKind::Take(..) => "taken".into(),
        _ => own_name(value, contract).unwrap_or_else(|| by_type(value).into()),
    }
}

/// A name for one item of the collection that has this name.
pub fn item_of(collection: &str) -> String {
    match (collection.strip_suffix("ies"), collection.strip_suffix('s')) {
        (Some(stem), _) if stem.len() > 1 => format!("{stem}y"),
        (_, Some(stem)) if stem.len() > 2 && !stem.ends_with(['s', 'u', 'e']) => stem.into(),
        (_, Some(stem)) if stem.len() > 2 && stem.ends_with('e') && !stem.ends_with("sse") && !stem.ends_with("he") => {
            stem.into()
        }
        _ => format!("{collection}_item"),
    }
}

/// A variable for each part of a tuple.
pub fn parts_of(whole: &Local) -> Vec<Local> {
    let parts = whole.ty.kind().children();
    let name = |index| match (index, parts.len()) {
        (0, 2) => format!("{}_first", whole.name),
        (_, 2) => format!("{}_second", whole.name),
        _ => format!("{}_{index}", whole.name),
    };
    parts.iter().enumerate().map(|(index, ty)| Local::temporary(name(index), (*ty).clone())).collect()
}

/// The name of the variable, field or constant that `value` reads.
pub fn own_name(value: &Expr, contract: &Contract) -> Option<String> {
    Some(match &value.kind {
        ExprKind::Local(local) => local.name.to_string(),
        ExprKind::Field(record, index) => record.ty.fields()?.list.get(*index)?.name.to_string(),
        ExprKind::Constant(id) => contract.constants.get(id.0)?.name.to_lowercase(),
        ExprKind::Parameter(id) => contract.parameters.get(id.0)?.name.to_string(),
        _ => return None,
    })
}

fn let_name(op: &Op) -> Option<&'static str> {
    Some(match op {
        Op::Contract(_) | Op::SelfEntrypoint(_) | Op::ImplicitAccount => "recipient",
        Op::Sub | Op::SubMutez => "difference",
        Op::Ediv => "division",
        Op::Unpack => "unpacked",
        Op::Slice => "part",
        Op::Originate(_) => "origination",
        Op::Ticket | Op::JoinTickets => "new_ticket",
        Op::SplitTicket => "tickets",
        Op::ReadTicket => "ticket_info",
        _ => return None,
    })
}

fn by_type(value: &Expr) -> &'static str {
    match value.ty.kind() {
        TypeKind::Bool => "holds",
        TypeKind::List(_) | TypeKind::Set(_) => "items",
        TypeKind::Map(..) | TypeKind::BigMap(..) => "entries",
        TypeKind::Tuple(_) => "parts",
        TypeKind::Contract(_) => "recipient",
        _ => "value",
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_item_is_the_singular_where_there_is_one() {
        let items = ["proposals", "entries", "balances", "ledger", "addresses", "status"].map(super::item_of);
        assert_eq!(items, ["proposal", "entry", "balance", "ledger_item", "addresses_item", "status_item"]);
    }
}
