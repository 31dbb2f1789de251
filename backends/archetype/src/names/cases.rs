//! Names for the cases of enums. Those of an enum with payloads are on the wire.

use std::cell::OnceCell;
use std::collections::HashSet;

use xpile_ir::visit::{EachExpr, walk};
use xpile_ir::{Contract, Diagnostic, Expr, ExprKind, Field, Name, Type, TypeKind};

use super::{Namespace, Usage, is_builtin, is_spellable};

pub struct Cases<'a> {
    contract: &'a Contract,
    usage: Option<&'a Usage<'a>>,
    draft: OnceCell<String>,
    /// The cases that the code makes values of.
    built: HashSet<Name>,
    /// Those named so far. Two enums may share a case that is only matched.
    named: HashSet<Name>,
}

impl<'a> Cases<'a> {
    pub fn new(contract: &'a Contract, usage: Option<&'a Usage<'a>>) -> Self {
        let mut built = HashSet::new();
        let mut note = EachExpr(|expr: &Expr| {
            if let (ExprKind::Case(case, _), Some(cases)) = (&expr.kind, expr.ty.fields()) {
                built.extend(cases.list.get(*case).map(|case| wanted_name(&expr.ty, case).clone()));
            }
        });
        walk::contract(&mut note, contract);
        Self { contract, usage, draft: OnceCell::new(), built, named: HashSet::new() }
    }

    /// `is_visible` if callers or indexers see the type.
    pub fn name(
        &mut self,
        ty: &Type,
        is_visible: bool,
        names: &mut Namespace,
        warnings: &mut Vec<Diagnostic>,
    ) -> Vec<String> {
        let is_variant = matches!(ty.kind(), TypeKind::Variant(_));
        let mut own = HashSet::new();
        let case = |case: &Field| {
            let wanted = wanted_name(ty, case);
            let is_shared = is_variant && self.named.contains(wanted) && !self.built.contains(wanted);
            let is_free = names.is_free(wanted) || is_shared;
            if is_free && is_spellable(wanted) && !self.hides_builtin(wanted) && own.insert(wanted.clone()) {
                self.named.extend(is_variant.then(|| wanted.clone()));
                return names.fix(wanted);
            }
            let name = names.choose(&format!("{wanted}_"), &[format!("{wanted}_case")]);
            if is_variant && is_visible {
                let cause = format!("the case `{wanted}` is named `{name}` in the script");
                let help = "Archetype has one namespace, and this name is taken; values keep their shape";
                warnings.push(Diagnostic::warning(self.contract.span, cause).help(help));
            }
            name
        };
        ty.fields().map(|cases| cases.list.iter().map(case).collect()).unwrap_or_default()
    }

    fn hides_builtin(&self, name: &str) -> bool {
        let is_called = |draft: &String| {
            let continues = |earlier: char| earlier == '.' || earlier == '_' || earlier.is_alphanumeric();
            let mut code = draft.lines().filter(|line| !line.trim_start().starts_with("//"));
            let call = format!("{name}(");
            code.any(|line| {
                line.match_indices(&call).any(|(at, _)| !line.get(..at).is_some_and(|it| it.ends_with(continues)))
            })
        };
        is_builtin(name) && self.usage.is_none_or(|usage| is_called(self.draft.get_or_init(usage.draft)))
    }
}

fn wanted_name<'f>(ty: &Type, case: &'f Field) -> &'f Name {
    case.annotation.as_ref().filter(|_| matches!(ty.kind(), TypeKind::Variant(_))).unwrap_or(&case.name)
}
