//! Checks that the types which callers see are settled, and allowed on the chain.

use std::collections::HashSet;

use xpile_ir::{Diagnostic, Span, Type, TypeKind};

use super::{Lowered, Lowerer};
use crate::infer::typed::Function;
use crate::infer::types::{Former, RowKind, Shape, Ty, Types};
use crate::tree::{Dialect, Role};

impl Lowerer<'_> {
    pub(super) fn unsettled_types(&mut self) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        let source = self.source;
        match self.types.row(source.storage).filter(|row| row.kind == RowKind::Record) {
            Some(row) => {
                for (name, field) in &row.fields {
                    errors.extend(self.unsettled(field.ty, format!("self.data.{name}"), field.span));
                }
            }
            None if self.types.parts(source.storage).is_empty() => {}
            None => errors.extend(self.unsettled(source.storage, "self.data".into(), source.source.span)),
        }
        let on_chain = |method: &&Function| matches!(method.role, Some(Role::Entrypoint { .. } | Role::OnchainView));
        for param in source.functions.iter().filter(on_chain).flat_map(|method| &method.params) {
            if matches!(self.types.shape(param.ty), Shape::Unknown) && !source.used.contains(&param.id) {
                let message = format!("`{}` is never used and has no type, so it is taken as `sp.unit`", param.name);
                self.warnings.push(Diagnostic::warning(param.span, message).help("give it a type, or remove it"));
            } else {
                errors.extend(self.unsettled(param.ty, param.name.to_string(), param.span));
            }
        }
        errors
    }

    fn unsettled(&self, ty: Ty, name: String, span: Span) -> Option<Diagnostic> {
        let (path, part) = first_unknown(self.types, ty, name, &mut HashSet::new())?;
        let cast = if self.source.source.dialect == Dialect::Legacy { "sp.set_type" } else { "sp.cast" };
        let error = Diagnostic::error(span, format!("nothing settles the type of `{path}`"));
        let error = match self.types.shape(part) {
            Shape::Unknown => error,
            _ => error.label(span, format!("it is only known to be `{}`", self.types.describe(part))),
        };
        Some(error.help(format!("state it with `{cast}({path}, ...)`")))
    }
}

/// The way through records to the first value whose type is not wholly known, and that type.
fn first_unknown(types: &Types, ty: Ty, path: String, seen: &mut HashSet<Ty>) -> Option<(String, Ty)> {
    match types.row(ty).filter(|row| row.kind == RowKind::Record) {
        Some(_) if !seen.insert(types.root(ty)) => None,
        Some(row) => {
            row.fields.iter().find_map(|(name, field)| first_unknown(types, field.ty, format!("{path}.{name}"), seen))
        }
        None => has_unknown(types, ty).then_some((path, ty)),
    }
}

/// A case's payload, the size of a map and a lambda's effects have natural defaults, and do not count.
pub(super) fn has_unknown(types: &Types, ty: Ty) -> bool {
    let (mut pending, mut seen) = (vec![ty], HashSet::new());
    while let Some(ty) = pending.pop() {
        let known = |ty: &Ty| !matches!(types.shape(*ty), Shape::Unknown);
        let parts = types.parts(ty).into_iter();
        match types.shape(ty) {
            Shape::Unknown => return true,
            _ if !seen.insert(types.root(ty)) => {}
            Shape::Row(row) if row.kind == RowKind::Variant => pending.extend(parts.filter(known)),
            // A lambda that always fails may be given any result.
            Shape::Built(Former::Lambda, both) if both.get(1).is_some_and(|result| !known(result)) => {
                pending.extend(parts.take(1))
            }
            Shape::Built(Former::Map, _) => pending.extend(parts.skip(1)),
            Shape::Built(Former::Lambda, _) => pending.extend(parts.take(2)),
            _ => pending.extend(parts),
        }
    }
    false
}

/// Where a value goes, which limits what it may hold.
#[derive(Clone, Copy)]
pub(super) enum Use {
    Stored,
    Passed,
    Viewed,
    Packed,
    Raised,
    Emitted,
}

pub(super) fn check_use(ty: &Type, usage: Use, span: Span) -> Lowered<()> {
    let (deed, forbidden): (&str, &[&str]) = match usage {
        Use::Stored => ("stored", &["an operation", "a contract"]),
        Use::Passed => ("passed to an entrypoint", &["an operation"]),
        Use::Viewed => ("passed to or from a view", &["an operation", "a big map", "a ticket"]),
        Use::Packed => ("packed", &["an operation", "a big map", "a ticket"]),
        Use::Raised => ("raised as an error", &["an operation", "a big map", "a ticket", "a contract"]),
        Use::Emitted => ("emitted in an event", &["an operation", "a big map", "a ticket", "a contract"]),
    };
    let noun = |kind: &TypeKind| match kind {
        TypeKind::Operation => "an operation",
        TypeKind::Contract(_) => "a contract",
        TypeKind::BigMap(..) => "a big map",
        TypeKind::Ticket(_) => "a ticket",
        _ => "",
    };
    match forbidden.iter().find(|what| ty.holds(&|kind| noun(kind) == **what)) {
        Some(&"a contract") => Err(Diagnostic::error(span, format!("a contract cannot be {deed}"))
            .help("use its address, from `sp.to_address`")),
        Some(what) => Err(Diagnostic::error(span, format!("{what} cannot be {deed}"))),
        None => Ok(()),
    }
}
