//! Pairs the arguments of a call to a built-in function with its parameters.

use rustpython_parser::ast;

use super::comments::string_of;
use super::{Read, Reader};
use crate::tree::{Expr, Name};

impl Reader<'_> {
    /// The arguments for `required` and then `optional` parameters, given by position or by keyword.
    pub(super) fn bind<'e, const R: usize, const O: usize>(
        &self,
        call: &'e ast::ExprCall,
        required: [&str; R],
        optional: [&str; O],
    ) -> Read<([&'e ast::Expr; R], [Option<&'e ast::Expr>; O])> {
        let bound = self.bind_slots(call, &required, &optional)?;
        let slot = |index: usize| bound.get(index).copied().flatten();
        Ok((
            std::array::from_fn(|index| slot(index).unwrap_or(&call.func)),
            std::array::from_fn(|index| slot(R + index)),
        ))
    }

    /// The values of the arguments that were given, in the parameters' order.
    pub(super) fn operands(&mut self, call: &ast::ExprCall, required: &[&str], optional: &[&str]) -> Read<Vec<Expr>> {
        self.bind_slots(call, required, optional)?.into_iter().flatten().map(|operand| self.expr(operand)).collect()
    }

    fn bind_slots<'e>(
        &self,
        call: &'e ast::ExprCall,
        required: &[&str],
        optional: &[&str],
    ) -> Read<Vec<Option<&'e ast::Expr>>> {
        let names: Vec<&str> = required.iter().chain(optional).copied().collect();
        let callee = match &*call.func {
            ast::Expr::Attribute(method) if self.smartpy_member(&call.func).is_none() => method.attr.as_str(),
            whole => self.source.text.get(self.span(whole).range()).unwrap_or_default(),
        };
        let usage = || format!("it is called as `{callee}({})`", names.join(", "));
        if let Some(extra) = call.args.get(names.len()) {
            return Err(self.error(extra, format!("too many arguments for `{callee}`")).help(usage()));
        }
        let mut bound: Vec<_> = (0..names.len()).map(|index| call.args.get(index)).collect();
        for keyword in &call.keywords {
            let name = self.keyword_name(keyword)?;
            let position = names.iter().position(|known| *known == modern_keyword(name));
            match position.and_then(|index| bound.get_mut(index)) {
                Some(slot @ None) => *slot = Some(&keyword.value),
                Some(_) => return Err(self.error(keyword, format!("`{name}` is given twice"))),
                None => {
                    let error = self.error(keyword, format!("`{callee}` has no parameter `{name}`"));
                    return Err(error.help(usage()).suggest(name, names.iter().copied()));
                }
            }
        }
        match required.iter().zip(&bound).find(|(_, argument)| argument.is_none()) {
            Some((name, _)) => Err(self.error(call, format!("`{callee}` needs its argument `{name}`")).help(usage())),
            None => Ok(bound),
        }
    }

    pub(super) fn keyword_name<'e>(&self, keyword: &'e ast::Keyword) -> Read<&'e str> {
        let name = keyword.arg.as_ref().map(ast::Identifier::as_str);
        name.ok_or_else(|| self.error(keyword, "`**` cannot be used in a module").help("name each argument"))
    }

    pub(super) fn text(&self, expr: &ast::Expr) -> Read<Name> {
        string_of(expr).map(Name::from).ok_or_else(|| self.error(expr, "expected a string literal"))
    }

    pub(super) fn flag(&self, expr: &ast::Expr) -> Read<bool> {
        match expr {
            ast::Expr::Constant(ast::ExprConstant { value: ast::Constant::Bool(value), .. }) => Ok(*value),
            _ => Err(self.error(expr, "expected `True` or `False`")),
        }
    }
}

/// Today's name for a keyword that older versions spelt otherwise.
fn modern_keyword(name: &str) -> &str {
    match name {
        "entry_point" => "entrypoint",
        "message" => "error",
        "default_value" => "default",
        "private" => "private_",
        _ => name,
    }
}
