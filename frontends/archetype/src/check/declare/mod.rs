//! A file's declarations. Their types come first, so that code may use what is declared after it.

mod assets;
mod guards;
mod metadata;
mod routines;
mod storage;
mod type_declarations;
mod types;

use std::collections::HashMap;

use xpile_ir::{Comments, Diagnostic, Span};

use super::Checker;
use crate::syntax::ast::{Item, ItemKind, Name};
pub(super) use type_declarations::Types;
pub(super) use types::{check_type, simple_type, view_of};

/// A declaration with the comments around it.
struct Commented<'a, Node> {
    node: &'a Node,
    comments: Comments,
    span: Span,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn declarations(&mut self) {
        let items = self.commented_items();
        self.refuse_repeated_names();
        if !self.errors.is_empty() {
            return;
        }
        self.declare_types(&items);
        let initializers = self.declare_storage(&items);
        let routines = self.declare_routines(&items);
        self.check_record_defaults(&items);
        self.check_initializers(initializers);
        routines.into_iter().for_each(|routine| self.check_routine(routine));
        self.contract.closing_comments = self.comments.between(0, u32::MAX);
        let own_file = self.contract.span.file;
        self.contract.types.sort_by_key(|declared| (declared.span.file == own_file).then_some(declared.span));
    }

    fn commented_items(&mut self) -> Vec<Commented<'a, Item>> {
        let tree = self.tree;
        let mut from = 0;
        if let Some(header) = &tree.header {
            self.contract.comments = self.comments.around(0, header.span);
            from = header.span.end;
        }
        let mut items = Vec::new();
        for item in tree.items.iter().filter(|item| !matches!(item.kind, ItemKind::Import(_))) {
            items.push(Commented { node: item, comments: self.comments.around(from, item.span), span: item.span });
            from = from.max(item.span.end);
        }
        items
    }

    fn refuse_repeated_names(&mut self) {
        let parameters = self.tree.header.iter().flat_map(|header| &header.parameters);
        let mut values: Vec<&Name> = parameters.map(|parameter| &parameter.name).collect();
        let mut types = Vec::new();
        for item in &self.tree.items {
            let fields = match &item.kind {
                ItemKind::Import(_) => Vec::new(),
                ItemKind::Variable(variable) => {
                    values.push(&variable.name);
                    Vec::new()
                }
                ItemKind::Routine(routine) => {
                    values.push(&routine.name);
                    Vec::new()
                }
                ItemKind::Record(record) => {
                    types.push(&record.name);
                    record.fields.iter().map(|field| &field.name).collect()
                }
                ItemKind::Enum(enumeration) => {
                    types.push(&enumeration.name);
                    enumeration.cases.iter().map(|case| &case.name).collect()
                }
                ItemKind::Asset(asset) => {
                    types.push(&asset.name);
                    values.push(&asset.name);
                    asset.fields.iter().map(|field| &field.name).collect()
                }
            };
            self.errors.extend(repeated(fields));
        }
        self.errors.extend(repeated(values).into_iter().chain(repeated(types)));
    }
}

fn repeated<'a>(names: impl IntoIterator<Item = &'a Name>) -> Vec<Diagnostic> {
    let mut first = HashMap::new();
    let error = |name: &'a Name| {
        let earlier = *first.entry(&name.text).or_insert(name.span);
        let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
        (earlier != name.span).then(|| error.label(earlier, "first here").help("rename or remove one of them"))
    };
    names.into_iter().filter_map(error).collect()
}
