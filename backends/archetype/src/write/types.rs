//! Types, and the declarations of records and enums.

use std::collections::HashSet;

use xpile_ir::{Alias, AssetPart, Comments, Diagnostic, Fields, Layout, Type, TypeKind as T};

use super::{Item, Writer};
use crate::names::{escaped, is_declared, is_spellable};
use crate::tree::{Commented, Declaration, Labelled, text};

impl Writer<'_> {
    pub(super) fn ty(&mut self, ty: &Type) -> String {
        if let Some((asset, part)) = self.asset_part(ty) {
            let asset = self.asset_name(asset);
            match part {
                AssetPart::Key => return format!("asset_key<{asset}>"),
                AssetPart::Value | AssetPart::Row => return format!("asset_value<{asset}>"),
                AssetPart::View if matches!(ty.kind(), T::List(_)) => return format!("asset_view<{asset}>"),
                AssetPart::Container => return format!("asset_container<{asset}>"),
                AssetPart::View => {}
            }
        }
        if is_declared(ty) {
            self.need_type(ty);
            return self.globals.types.get(ty).map(|declared| declared.name.clone()).unwrap_or_default();
        }
        let mut children = |separator| {
            ty.kind().children().into_iter().map(|child| self.ty(child)).collect::<Vec<_>>().join(separator)
        };
        let name = match ty.kind() {
            T::Mutez => return "tez".into(),
            T::Timestamp => return "date".into(),
            T::SaplingState(memo) => return format!("sapling_state({memo})"),
            T::SaplingTransaction(memo) => return format!("sapling_transaction({memo})"),
            T::Tuple(_) => return format!("({})", children(" * ")),
            T::Variant(_) => "or",
            T::Option(_) => "option",
            T::List(_) => "list",
            T::Set(_) => "set",
            T::Map(..) => "map",
            T::BigMap(..) => "big_map",
            T::IterableBigMap(..) => "iterable_big_map",
            T::Contract(_) => "contract",
            T::Ticket(_) => "ticket",
            T::Lambda(..) => "lambda",
            _ => return ty.to_string(),
        };
        match ty.kind().children().as_slice() {
            [only] => format!("{name}<{}>", self.bare_type(only)),
            several => format!("{name}<{}>", several.iter().map(|child| self.ty(child)).collect::<Vec<_>>().join(", ")),
        }
    }

    pub(super) fn stored_type(&mut self, ty: &Type) -> String {
        self.ty(&without_asset_keys(ty))
    }

    /// Without the parentheses of a tuple, for the only type between `<` and `>`.
    pub(super) fn bare_type(&mut self, ty: &Type) -> String {
        let written = self.ty(ty);
        written.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')).map_or(written.clone(), str::to_string)
    }

    /// The asset that the type derives from, by its index.
    pub(super) fn asset_part(&self, ty: &Type) -> Option<(usize, AssetPart)> {
        let Some(Alias::Asset(name, part)) = ty.alias() else { return None };
        Some((self.contract.assets.iter().position(|asset| asset.name == *name)?, *part))
    }

    fn need_type(&mut self, ty: &Type) {
        self.used_types.insert(ty.clone());
        let is_state = self.contract.state.is_some_and(|state| self.contract.stored(state).ty == *ty);
        self.needs.extend((!is_state).then(|| Item::Type(ty.clone())));
    }

    /// The name of a field or a case.
    pub(super) fn member(&mut self, ty: &Type, index: usize) -> String {
        if let Some((asset, part @ (AssetPart::Row | AssetPart::Value))) = self.asset_part(ty) {
            let keys = self.contract.assets.get(asset).map_or(&[][..], |asset| &asset.keys);
            let names = self.globals.asset_fields.get(asset).into_iter().flatten().enumerate();
            let mut names = names.filter(|(field, _)| part == AssetPart::Row || !keys.contains(field));
            return names.nth(index).map(|(_, name)| name.clone()).unwrap_or_default();
        }
        self.need_type(ty);
        self.globals.types.get(ty).and_then(|declared| declared.members.get(index)).cloned().unwrap_or_default()
    }

    pub(super) fn type_declaration(&mut self, ty: &Type) -> Option<Commented<Declaration>> {
        self.used_types.insert(ty.clone());
        let declared = self.globals.types.get(ty)?;
        let (name, authored) =
            (declared.name.clone(), declared.authored.and_then(|index| self.contract.types.get(index)));
        // The author's own type is the one that holds the comments on its fields.
        let ty = authored.map_or(ty, |authored| &authored.ty);
        let declaration = match ty.kind() {
            T::Record(fields) => {
                let keyword = if authored.is_some_and(|authored| authored.is_event) { "event" } else { "record" };
                self.record(format!("{keyword} {name}"), ty, fields)
            }
            _ => self.cases(format!("enum {name} ="), ty, None),
        };
        Some(Commented::new(authored.map_or(&Comments::default(), |authored| &authored.comments), declaration))
    }

    fn record(&mut self, head: String, ty: &Type, fields: &Fields) -> Declaration {
        let field = |index: usize| {
            let field = fields.list.get(index)?;
            let labelled = Labelled { label: self.member(ty, index), rest: vec![text(self.ty(&field.ty))] };
            Some(Commented::new(&field.comments, labelled))
        };
        let written = fields.layout.leaves().into_iter().filter_map(field).collect();
        let mut seen = HashSet::new();
        let annotations: Vec<String> =
            (0..fields.list.len()).map(|index| self.annotation(ty, index, &mut seen)).collect();
        let is_plain = fields.layout.is_comb()
            && annotations.iter().enumerate().all(|(index, name)| *name == self.member(ty, index));
        let tail = if is_plain || fields.list.len() == 1 {
            String::new()
        } else {
            format!(" as ({})", layout(&fields.layout, &annotations))
        };
        Declaration::Fields { head, fields: written, tail, rows: Vec::new() }
    }

    /// A name may not repeat in an `as`, and neither may `%_`, which stands for none.
    fn annotation(&mut self, ty: &Type, index: usize, seen: &mut HashSet<String>) -> String {
        let wanted = ty.fields().and_then(|fields| fields.list.get(index)?.annotation.clone());
        let name = wanted.as_deref().unwrap_or("_");
        if (wanted.is_none() || is_spellable(name)) && seen.insert(name.into()) {
            return escaped(name);
        }
        let own = self.member(ty, index);
        let fresh = if seen.insert(own.clone()) { own } else { format!("{own}_{index}") };
        if wanted.is_some() {
            let warning =
                Diagnostic::warning(self.contract.span, format!("the field `{name}` is named `{fresh}` in the script"));
            self.warnings.push(warning.help("Archetype cannot write this name here; values keep their shape"));
        }
        fresh
    }

    pub(super) fn cases(&mut self, head: String, ty: &Type, initial: Option<usize>) -> Declaration {
        let case = |(index, case): (usize, &xpile_ir::Field)| {
            let payload = if has_payload(ty, index) {
                format!("<{}>", self.bare_type(&without_asset_keys(&case.ty)))
            } else {
                String::new()
            };
            let mark = if initial == Some(index) { " initial" } else { "" };
            Commented::new(&case.comments, vec![text(format!("{}{payload}{mark}", self.member(ty, index)))])
        };
        let cases = ty.fields().into_iter().flat_map(|cases| cases.list.iter().enumerate()).map(case).collect();
        Declaration::Cases { head, cases }
    }
}

/// The official compiler takes no `asset_key` in the storage, a constant or an enum, unless a record holds it.
fn without_asset_keys(ty: &Type) -> Type {
    match ty.alias() {
        Some(Alias::Asset(_, AssetPart::Key)) => without_asset_keys(&Type::new(ty.kind().clone())),
        _ if ty.fields().is_some() && is_declared(ty) => ty.clone(),
        _ => ty.map_children(&mut without_asset_keys),
    }
}

/// An enum in which no case has a payload is an `int`, so the last case of such a variant is given unit.
pub(super) fn has_payload(ty: &Type, case: usize) -> bool {
    let T::Variant(cases) = ty.kind() else { return false };
    let is_unit = |case: &xpile_ir::Field| case.ty == Type::unit();
    !cases.list.get(case).is_some_and(is_unit) || case + 1 == cases.list.len() && cases.list.iter().all(is_unit)
}

/// A list of names is a comb, but one that also holds a group pairs its names up first. So only combs are flat.
fn layout(tree: &Layout, names: &[String]) -> String {
    let name = |index: usize| names.get(index).cloned().unwrap_or_default();
    match tree {
        Layout::Leaf(index) => name(*index),
        _ if tree.is_comb() => format!("({})", tree.leaves().into_iter().map(name).collect::<Vec<_>>().join(", ")),
        Layout::Pair(left, right) => format!("({}, {})", layout(left, names), layout(right, names)),
    }
}
