//! Builds the syntax tree of a prepared contract.

mod assets;
mod builtins;
mod calls;
mod contracts;
mod globals;
mod guards;
mod instructions;
mod literals;
mod locals;
mod matches;
mod operators;
mod order;
mod routines;
mod storage;
mod types;
mod values;

use std::collections::{HashMap, HashSet};

use xpile_ir::{Contract, Diagnostic, FunctionEffects, LocalId, Output, Span, Type};

use crate::Compiler;
use crate::names::{Namespace, Usage};
use crate::tree::{self, File};
pub use assets::{row_lookup, row_of};
pub use contracts::found_entrypoint;
use globals::Globals;
pub use globals::all_authors_variables;
pub use literals::needs_declared_type;
pub use operators::is_implicit_unwrap;
use order::Item;

pub fn file(
    contract: &Contract,
    name: &str,
    compiler: &dyn Compiler,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Output, Vec<Diagnostic>> {
    // A first run finds the types that the text needs, so that no other takes a name from them.
    let mut trial = Writer::new(contract, name, None, &mut Vec::new());
    let draft = trial.file()?;
    let usage = Usage { types: trial.used_types, draft: &|| crate::print::file(&draft) };
    let mut writer = Writer::new(contract, name, Some(&usage), warnings);
    let file = writer.file()?;
    let companions = writer.companions(compiler, warnings)?;
    warnings.append(&mut writer.warnings);
    Ok(Output { text: crate::print::file(&file), companions })
}

/// How much the place of an expression tells the official compiler about its type.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    /// Nothing.
    Exact,
    /// A `nat` will do for an `int`.
    Widening,
    /// The whole type, so that `none`, `[]` and literals need no more.
    Declared,
}

/// What the code being written is part of.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Routine {
    Entrypoint(usize),
    /// With both a result and an effect.
    MixedFunction,
    Lambda,
    View,
    #[default]
    Other,
}

struct Writer<'a> {
    contract: &'a Contract,
    name: &'a str,
    effects: FunctionEffects,
    assigned: HashSet<LocalId>,
    globals: Globals,
    /// The global names, and those of the variables in scope.
    names: Namespace,
    locals: HashMap<LocalId, String>,
    in_scope: Vec<String>,
    /// The names that the author gave in the routine being written, which a variable of xpile's leaves to them.
    authors_variables: HashSet<String>,
    routine: Routine,
    /// Inside changes to an asset's row, where `the.field` is always that row's.
    is_in_row: bool,
    /// The variables whose values go into the storage.
    stored_values: HashSet<LocalId>,
    used_types: HashSet<Type>,
    /// What the declaration being written refers to.
    needs: Vec<Item>,
    /// Literals that need a constant to give them their type, with its name.
    typed_literals: Vec<(xpile_ir::Expr, String)>,
    children: Vec<(xpile_ir::Child, String, Span)>,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl<'a> Writer<'a> {
    fn new(contract: &'a Contract, name: &'a str, usage: Option<&Usage>, warnings: &mut Vec<Diagnostic>) -> Self {
        let mut names = Namespace::default();
        Self {
            contract,
            name,
            effects: FunctionEffects::new(contract),
            assigned: crate::prepare::assigned(contract),
            globals: Globals::new(contract, usage, &mut names, warnings),
            names,
            locals: HashMap::new(),
            in_scope: Vec::new(),
            authors_variables: HashSet::new(),
            routine: Routine::Other,
            is_in_row: false,
            stored_values: locals::stored_values(contract),
            used_types: HashSet::new(),
            needs: Vec::new(),
            typed_literals: Vec::new(),
            children: Vec::new(),
            errors: Vec::new(),
            warnings: Vec::new(),
        }
    }

    fn file(&mut self) -> Result<File, Vec<Diagnostic>> {
        let parameters = self.parameters();
        let (declarations, mut closing_comments) = self.declarations()?;
        closing_comments
            .above
            .extend(self.contract.closing_comments.above.iter().chain(&self.contract.closing_comments.beside).cloned());
        let (comments, name, metadata) = (self.contract.comments.clone(), self.name.into(), self.metadata());
        if !self.errors.is_empty() {
            return Err(std::mem::take(&mut self.errors));
        }
        Ok(File { comments, name, parameters, metadata, declarations, closing_comments })
    }

    /// Reports what Archetype cannot say, and gives something to go on with.
    fn refuse(&mut self, span: Span, cause: impl Into<String>, help: impl Into<String>) -> tree::Expr {
        self.errors.push(Diagnostic::error(span, cause).help(help));
        tree::Expr::atom("Unit")
    }

    /// For what `prepare` should have removed.
    fn unprepared(&mut self, span: Span, what: &str) -> tree::Expr {
        self.refuse(
            span,
            format!("Archetype cannot have {what} here"),
            "compute it in a statement of its own, before this one",
        )
    }
}
