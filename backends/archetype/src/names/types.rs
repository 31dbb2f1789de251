//! Names for records and enums, and for their fields and cases. One without a name gets it from its first use.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use xpile_ir::visit::{Visit, walk};
use xpile_ir::{
    Alias, AssetPart, Contract, Diagnostic, Expr, ExprKind, Field, Fields, Local, Op, Signature, Type, TypeKind,
};

use super::cases::Cases;
use super::{Namespace, identifier, is_spellable, snake_case};

pub struct Declared {
    pub name: String,
    /// The spelling of each field or case, by index.
    pub members: Vec<String>,
    /// Its index in `Contract::types`, if the author declared it.
    pub authored: Option<usize>,
}

/// What a first draft of the output has shown. In it, no case has the name of a builtin.
pub struct Usage<'a> {
    pub types: HashSet<Type>,
    pub draft: &'a dyn Fn() -> String,
}

pub struct TypeNames {
    declared: HashMap<Type, Declared>,
}

/// Whether Archetype writes the type by a name that a `record` or an `enum` declares.
pub fn is_declared(ty: &Type) -> bool {
    match ty.kind() {
        _ if matches!(ty.alias(), Some(Alias::Asset(_, AssetPart::Row | AssetPart::Value))) => false,
        TypeKind::Variant(cases) => cases.list.len() != 2 || cases.list.iter().any(|case| case.annotation.is_some()),
        TypeKind::Record(_) | TypeKind::Enum(_) => true,
        _ => false,
    }
}

impl TypeNames {
    /// Names the types in use, or all. Fields give way to `locals`, the author's variables.
    pub fn new(
        contract: &Contract,
        usage: Option<&Usage>,
        locals: &HashSet<String>,
        names: &mut Namespace,
        warnings: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut uses = Uses { contract, hints: IndexMap::new() };
        let visible = uses.interface();
        walk::contract(&mut uses, contract);
        let mut types: Vec<(Type, String)> =
            uses.hints.into_iter().filter(|(ty, _)| usage.is_none_or(|usage| usage.types.contains(ty))).collect();
        let authored: HashMap<&Type, usize> =
            contract.types.iter().enumerate().rev().map(|(index, declared)| (&declared.ty, index)).collect();
        let mut declared = HashMap::new();
        let mut cases = Cases::new(contract, usage);
        for (ty, _) in &types {
            let members = if matches!(ty.kind(), TypeKind::Record(_)) {
                Vec::new()
            } else {
                cases.name(ty, visible.contains(ty), names, warnings)
            };
            declared.insert(ty.clone(), Declared { name: String::new(), members, authored: authored.get(ty).copied() });
        }
        types.sort_by_key(|(ty, _)| !authored.contains_key(ty));
        for (ty, hint) in &types {
            let Some(entry) = declared.get_mut(ty) else { continue };
            entry.name = match entry.authored.and_then(|index| contract.types.get(index)) {
                Some(event) if event.is_event => super::escaped(&event.name),
                Some(_) if contract.state.is_some_and(|state| contract.stored(state).ty == *ty) => "state".into(),
                written => {
                    let wanted = written.map_or(hint.as_str(), |written| &written.name);
                    names.choose_avoiding(wanted, &[format!("{wanted}_type"), format!("{wanted}_data")], locals)
                }
            };
        }
        for (ty, _) in &types {
            let (Some(entry), TypeKind::Record(fields)) = (declared.get_mut(ty), ty.kind()) else { continue };
            // The storage's fields are what the contract is about, so variables give way to them.
            let is_storage = matches!(contract.storage_fields(), [only] if only.ty == *ty);
            let none = HashSet::new();
            entry.members = members(fields, &entry.name, if is_storage { &none } else { locals }, names);
        }
        Self { declared }
    }

    pub fn get(&self, ty: &Type) -> Option<&Declared> {
        self.declared.get(ty)
    }
}

/// A field keeps its name where that is free. The others share a prefix: a word of the record's name, or all of it.
fn members(fields: &Fields, record: &str, avoided: &HashSet<String>, names: &mut Namespace) -> Vec<String> {
    const VAGUE: [&str; 12] =
        ["and", "data", "get", "item", "of", "param", "params", "result", "set", "t", "type", "value"];
    let is_free = |name: &str| names.is_free(name) && !avoided.contains(name);
    let own_name = |field: &Field| match &field.annotation {
        Some(name) if *name == field.name && is_spellable(name) => name.to_string(),
        _ => identifier(&field.name),
    };
    let prefixed = |prefix: &str, field: &Field| identifier(&format!("{prefix}_{}", field.name.trim_matches('_')));
    let displaced: Vec<&Field> = fields.list.iter().filter(|field| !is_free(&own_name(field))).collect();
    let whole = snake_case(record);
    let words: Vec<&str> = whole.split('_').filter(|word| !VAGUE.contains(word) && !word.is_empty()).collect();
    let suits = |prefix: &String| {
        let repeats = |field: &Field| snake_case(&field.name).split('_').any(|word| word == prefix);
        !prefix.is_empty() && displaced.iter().all(|field| is_free(&prefixed(prefix, field)) && !repeats(field))
    };
    let prefix = words.iter().rev().map(|word| word.to_string()).chain([words.join("_")]).find(suits).unwrap_or(whole);
    let member = |field: &Field| match own_name(field) {
        own if names.is_free(&own) && !avoided.contains(&own) => names.fix(&own),
        _ => names.choose_avoiding(&prefixed(&prefix, field), &[], avoided),
    };
    fields.list.iter().map(member).collect()
}

struct Uses<'a> {
    contract: &'a Contract,
    hints: IndexMap<Type, String>,
}

impl Uses<'_> {
    /// Notes the types that callers and indexers see, and gives them.
    fn interface(&mut self) -> HashSet<Type> {
        let contract = self.contract;
        for field in contract.storage_fields() {
            self.note(&field.ty, if contract.storage_fields().len() == 1 { "storage" } else { &field.name });
        }
        contract.assets.iter().for_each(|asset| self.note(&asset.row, &asset.name));
        for entrypoint in &contract.entrypoints {
            self.signature(&entrypoint.signature, &entrypoint.name);
            entrypoint.getter.iter().for_each(|result| self.note(result, &format!("{}_result", entrypoint.name)));
        }
        for view in &contract.views {
            self.signature(&view.signature, &view.name);
            self.note(&view.result, &format!("{}_result", view.name));
        }
        let mut events = xpile_ir::visit::EachExpr(|expr: &Expr| {
            if let ExprKind::Op(Op::Event { tag, .. }, operands) = &expr.kind {
                operands
                    .iter()
                    .for_each(|value| self.note(&value.ty, &format!("{}_event", tag.as_deref().unwrap_or("plain"))));
            }
        });
        walk::contract(&mut events, contract);
        let visible = self.hints.keys().cloned().collect();
        contract.types.iter().for_each(|declared| self.note(&declared.ty, &declared.name));
        contract
            .constants
            .iter()
            .for_each(|constant| self.note(&constant.value.ty, &format!("{}_type", constant.name)));
        for function in &contract.functions {
            let name = function.name.trim_matches('_');
            self.parameters(&function.params, name);
            self.note(&function.result, &format!("{name}_result"));
        }
        visible
    }

    fn signature(&mut self, signature: &Signature, routine: &str) {
        self.parameters(&signature.params, routine);
    }

    fn parameters(&mut self, params: &[Local], routine: &str) {
        let own = format!("{routine}_param");
        params.iter().for_each(|param| self.note(&param.ty, if params.len() == 1 { &own } else { &param.name }));
    }

    fn note(&mut self, ty: &Type, hint: &str) {
        if self.hints.contains_key(ty) {
            return;
        }
        if is_declared(ty) {
            self.hints.insert(ty.clone(), snake_case(hint));
        }
        let item = || {
            if hint.ends_with("_param") || hint.ends_with("_result") {
                hint.into()
            } else {
                xpile_passes::item_of(hint)
            }
        };
        match ty.kind() {
            TypeKind::Record(fields) => {
                fields.list.iter().for_each(|field| self.note(&field.ty, field.name.trim_end_matches("_value")))
            }
            TypeKind::Variant(cases) if is_declared(ty) => {
                cases.list.iter().for_each(|case| self.note(&case.ty, &format!("{}_param", case.name)));
            }
            TypeKind::Map(key, value) | TypeKind::BigMap(key, value) | TypeKind::IterableBigMap(key, value) => {
                self.note(key, &format!("{hint}_key"));
                self.note(value, &item().replace("_item", "_value"));
            }
            TypeKind::List(inner) | TypeKind::Set(inner) => self.note(inner, &item()),
            TypeKind::Contract(inner) => self.note(inner, &format!("{}_param", hint.trim_end_matches("_entry"))),
            kind => kind.children().into_iter().for_each(|child| self.note(child, hint)),
        }
    }
}

impl Visit for Uses<'_> {
    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Storage => return,
            ExprKind::Op(Op::Contract(Some(name)), _) => self.note(&expr.ty, name),
            ExprKind::Op(Op::View(name), operands) => {
                self.note(&expr.ty, &format!("{name}_result"));
                operands.iter().for_each(|operand| self.note(&operand.ty, &format!("{name}_param")));
            }
            ExprKind::Op(Op::Pack, operands) => operands.iter().for_each(|value| self.note(&value.ty, "packed_data")),
            ExprKind::Record(_) => {
                let names = expr
                    .ty
                    .fields()
                    .into_iter()
                    .flat_map(|fields| fields.list.iter().take(2).map(|field| &*field.name));
                self.note(&expr.ty, &names.collect::<Vec<_>>().join("_and_"));
            }
            _ => {}
        }
        walk::expr(self, expr);
    }

    fn stmt(&mut self, stmt: &xpile_ir::Stmt) {
        if let xpile_ir::StmtKind::Let(pattern, value) = &stmt.kind {
            // An entrypoint's name says more about its argument than the variable that holds it.
            if matches!(value.ty.kind(), TypeKind::Contract(_)) {
                self.expr(value);
            }
            pattern.locals().into_iter().for_each(|local| self.binding(local));
        }
        walk::stmt(self, stmt);
    }

    fn binding(&mut self, local: &Local) {
        self.note(&local.ty, &local.name);
    }

    fn ty(&mut self, ty: &Type) {
        self.note(ty, "data");
    }
}
