//! Names for variables, which may hide nothing.

use xpile_ir::{Local, Pattern};

use super::Writer;
use crate::tree::Expr;

impl Writer<'_> {
    /// Runs `write`, then frees the names of the variables that it declared.
    pub(super) fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.in_scope.len();
        let written = write(self);
        self.in_scope.drain(count..).for_each(|name| self.names.release(&name));
        written
    }

    pub(super) fn declare(&mut self, local: &Local) -> String {
        let (wanted, stem) = (&*local.name, local.name.trim_matches('_'));
        let is_stored =
            self.globals.stored.iter().chain(self.globals.asset_fields.iter().flatten()).any(|stored| stored == wanted);
        let others = [if is_stored { format!("new_{stem}") } else { format!("{stem}_") }, format!("other_{stem}")];
        let name = match local.generated {
            true => self.names.choose_avoiding(
                wanted,
                &[
                    format!("{}_{stem}", if self.assigned.contains(&local.id) { "new" } else { "this" }),
                    format!("other_{stem}"),
                ],
                &self.authors_variables,
            ),
            false => self.names.choose(wanted, &others),
        };
        self.in_scope.push(name.clone());
        self.locals.insert(local.id, name.clone());
        name
    }

    /// For an argument whose name is on the wire.
    pub(super) fn declare_fixed(&mut self, local: &Local) -> String {
        if !self.names.is_free(&local.name) {
            let name = self.declare(local);
            let cause = format!("the argument `{}` is named `{name}` in the script", local.name);
            let help = "Archetype has one namespace, and this name is taken; calls keep their shape";
            self.warnings.push(xpile_ir::Diagnostic::warning(self.contract.span, cause).help(help));
            return name;
        }
        let name = self.names.fix(&local.name);
        self.in_scope.push(local.name.to_string());
        self.locals.insert(local.id, name.clone());
        name
    }

    /// Makes `local` a name for something that needs no declaration.
    pub(super) fn alias(&mut self, local: &Local, text: &str) {
        self.locals.insert(local.id, text.into());
    }

    pub(super) fn local(&self, local: &Local) -> Expr {
        Expr::atom(self.locals.get(&local.id).map_or(&*local.name, String::as_str))
    }

    /// One name, or several with commas between them. Archetype has no `_`.
    pub(super) fn pattern(&mut self, pattern: &Pattern) -> String {
        match pattern {
            Pattern::Ignore => self.declare(&Local::temporary("unused", xpile_ir::Type::unit())),
            Pattern::Bind(local) => self.declare(local),
            Pattern::Parts(parts) => parts.iter().map(|part| self.pattern(part)).collect::<Vec<_>>().join(", "),
        }
    }
}
