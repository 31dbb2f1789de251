//! Values and effects as people read them, with field names.

use xpile_michelson::{Operation, Prim, Type, Value};

use crate::Effect;

/// `{owner = "tz1…", amounts = [1, 2]}`
pub fn show(value: &Value, ty: &Type) -> String {
    let joined = |items: &mut dyn Iterator<Item = String>| items.collect::<Vec<_>>().join(", ");
    match (value, ty.args()) {
        (Value::Pair(_), _) => {
            let mut parts = Vec::new();
            fields(value, ty, &mut parts);
            let is_record = parts.iter().any(|(_, ty)| ty.field().is_some());
            let text = joined(&mut parts.into_iter().map(|(value, ty)| match ty.field() {
                Some(name) => format!("{name} = {}", show(value, ty)),
                None => show(value, ty),
            }));
            if is_record { format!("{{{text}}}") } else { format!("({text})") }
        }
        (Value::Left(inner), [case, _]) | (Value::Right(inner), [_, case]) => match case.field() {
            Some(name) if case.prim() == Prim::unit => name.to_owned(),
            Some(name) => format!("{name}({})", show(inner, case)),
            None if case.prim() == Prim::or && case.args().iter().any(is_named) => show(inner, case),
            None if matches!(value, Value::Left(_)) => format!("Left({})", show(inner, case)),
            None => format!("Right({})", show(inner, case)),
        },
        (Value::Some(inner), [item]) => format!("Some({})", show(inner, item)),
        (Value::List(items), [item]) => format!("[{}]", joined(&mut items.iter().map(|it| show(it, item)))),
        (Value::Set(items), [item]) => format!("{{{}}}", joined(&mut items.iter().map(|it| show(it, item)))),
        (Value::Map(entries), [key, item]) => {
            format!("{{{}}}", joined(&mut entries.iter().map(|(k, v)| format!("{}: {}", show(k, key), show(v, item)))))
        }
        (Value::Mutez(amount), _) => tez(*amount),
        _ => value.to_string(),
    }
}

fn is_named(ty: &Type) -> bool {
    ty.field().is_some() || ty.prim() == Prim::or && ty.args().iter().all(is_named)
}

/// The fields of a record, through its unnamed pairs.
fn fields<'a>(value: &'a Value, ty: &'a Type, found: &mut Vec<(&'a Value, &'a Type)>) {
    let (Value::Pair(pair), [left, right]) = (value, ty.args()) else { return };
    for (value, ty) in [(&pair.0, left), (&pair.1, right)] {
        if ty.prim() == Prim::pair && ty.field().is_none() { fields(value, ty, found) } else { found.push((value, ty)) }
    }
}

pub fn tez(mutez: u64) -> String {
    let decimal = format!("{}.{:06}", mutez / 1_000_000, mutez % 1_000_000);
    format!("{}tz", decimal.trim_end_matches('0').trim_end_matches('.'))
}

pub fn show_operation(operation: &Operation) -> String {
    match operation {
        Operation::Transfer { destination, amount, ty, .. } if ty.prim() == Prim::unit => {
            format!("transfer {} to {destination}", tez(*amount))
        }
        Operation::Transfer { destination, amount, ty, argument } => {
            format!("transfer {} to {destination} with {}", tez(*amount), show(argument, ty))
        }
        Operation::SetDelegate(Some(baker)) => format!("set the delegate to {baker}"),
        Operation::SetDelegate(None) => "withdraw the delegate".into(),
        Operation::Originate { script, amount, storage, delegate, .. } => {
            let baker = delegate.map(|baker| format!(", delegated to {baker},")).unwrap_or_default();
            format!("originate a contract{baker} with {} and {}", tez(*amount), show(storage, &script.storage))
        }
        Operation::Event { tag, ty, payload } => format!("event %{tag} {}", show(payload, ty)),
    }
}

/// One line for a failure or a view's result; for a success, a line for each operation.
pub fn show_effect(effect: &Effect) -> Vec<String> {
    match effect {
        Effect::Succeeded(outcome) => outcome.operations.iter().map(|operation| show_operation(operation)).collect(),
        Effect::Answered(result, ty) => vec![show(result, ty)],
        Effect::Failed(failure) => vec![failure.to_string()],
    }
}
