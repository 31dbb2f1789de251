//! Resolves names and checks types, and builds the IR as it goes.
//!
//! Typing is bidirectional: `value` takes the type that the place would like as a hint, and `expect` insists on one.

mod assets;
mod code;
mod coerce;
mod declare;
mod imported;
mod scope;

use std::collections::{HashMap, HashSet};

use xpile_ir::{AssetId, ConstantId, Contract, Diagnostic, Expr, FileId, FunctionId, LocalId, ParameterId, Span, Type};

use crate::comments::Unplaced;
use crate::fault::{Checked, Fault};
use crate::finish;
use crate::modules::{Loader, Module, Unit};
use crate::syntax::ast;
use scope::Scope;

pub fn file(
    tree: &ast::File,
    file: FileId,
    modules: HashMap<String, Module>,
    loader: &mut Loader,
) -> Result<Unit, Vec<Diagnostic>> {
    let source = loader.sources.file(file);
    let (name, span) = match &tree.header {
        Some(header) => (header.name.text.clone(), header.span),
        None => (source.path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), Span::new(file, 0, 0)),
    };
    let mut checker = Checker {
        tree,
        comments: Unplaced::new(source.text.clone(), &tree.comments),
        loader,
        modules,
        contract: Contract::new(name, span),
        names: Names::default(),
        types: declare::Types::default(),
        adopted: imported::Adopted::default(),
        record_defaults: HashMap::new(),
        once_bare: HashSet::new(),
        scope: Scope::default(),
        copied_arms: 0,
        errors: Vec::new(),
        warnings: Vec::new(),
    };
    checker.declarations();
    let Checker { mut contract, names, mut errors, mut warnings, .. } = checker;
    if errors.is_empty() {
        errors = finish::contract(&mut contract, tree.is_old, &mut warnings);
    }
    loader.warnings.extend(in_source_order(warnings));
    if errors.is_empty() { Ok(Unit { contract, names }) } else { Err(in_source_order(errors)) }
}

fn in_source_order(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| diagnostic.span);
    diagnostics.dedup();
    diagnostics
}

/// What a file declares.
#[derive(Default)]
pub struct Names {
    values: HashMap<String, Global>,
    /// Records and enums.
    types: HashMap<String, Type>,
    /// Records and events, in the order of their declarations.
    records: Vec<Type>,
}

#[derive(Clone)]
enum Global {
    /// A variable, by its index in the storage.
    Stored(usize),
    Constant(ConstantId),
    Parameter(ParameterId),
    Asset(AssetId),
    Case(Type, usize),
    Function {
        id: FunctionId,
        has_result: bool,
    },
    Entrypoint(usize),
    View(usize),
    /// Its declaration has an error.
    Broken,
}

struct Checker<'a, 'files> {
    tree: &'a ast::File,
    loader: &'a mut Loader<'files>,
    modules: HashMap<String, Module>,
    comments: Unplaced,
    contract: Contract,
    names: Names,
    types: declare::Types<'a>,
    adopted: imported::Adopted,
    record_defaults: HashMap<Type, Vec<Option<Expr>>>,
    /// Variables that hold an option where older versions gave the value itself.
    once_bare: HashSet<LocalId>,
    scope: Scope,
    copied_arms: usize,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Checker<'_, '_> {
    /// Records a fault, so that checking can go on with the next construct.
    fn recover<T>(&mut self, result: Checked<T>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            Err(Fault::New(error)) => self.errors.push(*error),
            Err(Fault::Known) => {}
        }
        None
    }

    /// Checks every item, whatever the faults of those before it.
    fn each<Item, T>(
        &mut self,
        items: impl IntoIterator<Item = Item>,
        mut check: impl FnMut(&mut Self, Item) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let mut results = Vec::new();
        for item in items {
            let result = check(self, item);
            results.push(self.recover(result));
        }
        results.into_iter().collect::<Option<_>>().ok_or(Fault::Known)
    }

    fn warn(&mut self, span: Span, cause: impl Into<String>, help: impl Into<String>) {
        self.warnings.push(Diagnostic::warning(span, cause).help(help));
    }

    /// Today's name for `name`, with a warning if it is an old one.
    fn current<'n>(&mut self, table: &[(&str, &'static str)], name: &'n ast::Name) -> &'n str {
        let Some(today) = crate::renamed::today(table, &name.text) else { return &name.text };
        self.warnings.push(crate::renamed::warning(name.span, &name.text, today));
        today
    }
}
