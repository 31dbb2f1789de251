//! Reads the module language, from Python's syntax tree into this crate's.

use std::rc::Rc;

use rustpython_parser::ast;
use xpile_ir::{Diagnostic, Span};

use crate::tree::Module;

/// The text of a module: the body of an `@sp.module` function, or a whole `.spy` file.
pub struct ModuleSource<'a> {
    pub name: &'a str,
    /// The function, or the whole file.
    pub span: Span,
    pub body: &'a [ast::Stmt],
    /// The whole file's text.
    pub text: &'a str,
    /// The whole file's comments, in order, each from its `#` to the end of its line.
    pub comments: &'a [Span],
}

/// Finds the modules that a module names.
pub trait Imports {
    /// The module of `import a.b.c`, where `path` is `a.b.c`.
    fn import(&mut self, path: &str, span: Span) -> Result<Rc<Module>, Vec<Diagnostic>>;

    /// The module that `name` stands for in the surrounding Python. Older SmartPy needed no `import` for those.
    fn surrounding(&mut self, name: &str, span: Span) -> Result<Option<Rc<Module>>, Vec<Diagnostic>>;
}

/// Resolves names and checks the syntax. Types are checked when a contract is compiled.
pub fn read_module(source: &ModuleSource, _imports: &mut dyn Imports) -> Result<Rc<Module>, Vec<Diagnostic>> {
    Err(Diagnostic::error(source.span, "modules cannot be read yet").into())
}
