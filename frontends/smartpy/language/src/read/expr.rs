//! Expressions other than calls.

use rustpython_parser::ast::{self, Ranged};
use xpile_ir::Span;

use super::scope::{name_of, placed};
use super::{Read, Reader, builtins};
use crate::tree::{Binary, Expr, ExprKind, Item, Literal, Prim, Scalar};

impl Reader<'_> {
    pub(super) fn expr(&mut self, expr: &ast::Expr) -> Read<Expr> {
        let span = self.span(expr);
        let (prim, operands) = match expr {
            ast::Expr::Constant(constant) => return self.constant(constant),
            ast::Expr::Name(name) => {
                return self
                    .variable(&name.id, span)
                    .unwrap_or_else(|| self.item_value(expr)?.ok_or_else(|| self.undefined(&name.id, span)));
            }
            ast::Expr::Attribute(attribute) => return self.attribute(expr, attribute),
            ast::Expr::Call(call) => return self.call(call),
            ast::Expr::Lambda(lambda) => return self.lambda(lambda),
            ast::Expr::BoolOp(chain) => return self.boolean_chain(chain),
            ast::Expr::Compare(comparison) => return self.comparison(comparison),
            ast::Expr::UnaryOp(unary) => return self.unary(unary),
            ast::Expr::ListComp(list) => return self.scoped(|reader| reader.comprehension(list)),
            ast::Expr::Tuple(tuple) => match &tuple.elts[..] {
                [] => return Ok(Expr::literal(Literal::Unit, span)),
                [_] => return Err(self.error(expr, "a tuple has two parts or more").help("remove the comma")),
                parts => (Prim::Tuple, self.exprs(parts)?),
            },
            ast::Expr::List(list) => (Prim::List, self.exprs(&list.elts)?),
            ast::Expr::Set(set) => (Prim::Set, self.exprs(&set.elts)?),
            ast::Expr::Dict(map) => (Prim::Map, self.entries(map)?),
            ast::Expr::BinOp(binary) => {
                (Prim::Binary(self.operator(binary.op, expr)?), self.exprs([&*binary.left, &binary.right])?)
            }
            ast::Expr::IfExp(choice) => (Prim::If, self.exprs([&*choice.test, &choice.body, &choice.orelse])?),
            ast::Expr::Subscript(entry) => (Prim::Get, self.exprs([&*entry.value, &entry.slice])?),
            ast::Expr::Slice(_) => {
                return Err(self.error(expr, "SmartPy has no slices").help("use `sp.slice(offset, length, text)`"));
            }
            ast::Expr::JoinedStr(_) => {
                return Err(self.error(expr, "SmartPy has no f-strings").help("join strings with `+` or `sp.concat`"));
            }
            _ => return Err(self.error(expr, "this expression cannot be used in a SmartPy module")),
        };
        Ok(Expr::prim(prim, operands, span))
    }

    pub(super) fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e ast::Expr>) -> Read<Vec<Expr>> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    pub(super) fn annotated(&mut self, value: &ast::Expr, ty: Option<&ast::Expr>) -> Read<Expr> {
        let read = self.expr(value)?;
        let Some(ty) = ty else { return Ok(read) };
        Ok(Expr::new(ExprKind::Cast(read, self.ty(ty)?), self.span(value)))
    }

    pub(super) fn entries(&mut self, map: &ast::ExprDict) -> Read<Vec<Expr>> {
        let mut operands = Vec::new();
        for (key, value) in map.keys.iter().zip(&map.values) {
            let key = key.as_ref().ok_or_else(|| self.error(value, "`**` cannot be used in a module"))?;
            operands.extend(self.exprs([key, value])?);
        }
        Ok(operands)
    }

    fn item_value(&mut self, expr: &ast::Expr) -> Read<Option<Expr>> {
        let what = match self.item_named(expr)? {
            None => return Ok(None),
            Some(Item::Value(value)) => return Ok(Some(placed(&value, self.span(expr)))),
            Some(Item::Type(_)) => "a type",
            Some(Item::Class(_)) => "a contract class",
            Some(Item::Module(_)) => "a module",
        };
        Err(self.error(expr, format!("expected a value, but this is {what}")))
    }

    fn attribute(&mut self, whole: &ast::Expr, attribute: &ast::ExprAttribute) -> Read<Expr> {
        let (name, span) = (attribute.attr.as_str(), self.span(whole));
        if self.smartpy_member(whole).is_some() {
            return self.smartpy_value(name, span);
        }
        if self.smartpy_member(&attribute.value) == Some("variant") {
            return Ok(Expr::prim(Prim::Variant(name.into()), [Expr::literal(Literal::Unit, span)], span));
        }
        if name_of(&attribute.value) == Some("self") && !self.scope.has("self") {
            let kind = match name {
                "data" => ExprKind::Storage,
                "private" => ExprKind::Private,
                _ => ExprKind::Method(name.into()),
            };
            return Ok(Expr::new(kind, span));
        }
        match self.item_value(whole)? {
            Some(value) => Ok(value),
            None => Ok(Expr::prim(Prim::Field(name.into()), [self.expr(&attribute.value)?], span)),
        }
    }

    fn smartpy_value(&self, name: &str, span: Span) -> Read<Expr> {
        if name == "operations" {
            return Ok(Expr::new(ExprKind::Operations, span));
        }
        let prim = builtins::context(name).ok_or_else(|| {
            let error = xpile_ir::Diagnostic::error(span, format!("`sp.{name}` is not a value"));
            match name {
                "unit" => error.help("the value of type `sp.unit` is `()`"),
                "none" => error.help("write `None`"),
                _ if Scalar::from_name(name).is_some() => error.help("a type is named with `name: type = ...`"),
                _ => error.suggest(name, builtins::names()),
            }
        })?;
        Ok(Expr::prim(prim, [], span))
    }

    pub(super) fn operator(&self, op: ast::Operator, at: &impl Ranged) -> Read<Binary> {
        let refuse = |symbol: &str, help: &str| Err(self.error(at, format!("SmartPy has no `{symbol}`")).help(help));
        Ok(match op {
            ast::Operator::Add => Binary::Add,
            ast::Operator::Sub => Binary::Sub,
            ast::Operator::Mult => Binary::Mul,
            ast::Operator::Div => Binary::Div,
            ast::Operator::LShift => Binary::ShiftLeft,
            ast::Operator::RShift => Binary::ShiftRight,
            ast::Operator::BitOr => Binary::BitOr,
            ast::Operator::BitXor => Binary::Xor,
            ast::Operator::BitAnd => Binary::BitAnd,
            ast::Operator::FloorDiv => return refuse("//", "`/` gives the whole quotient"),
            ast::Operator::Mod => return refuse("%", "use `sp.mod(a, b)`"),
            ast::Operator::Pow => return refuse("**", "write the number out, or use `pow` of `smartpy.stdlib.math`"),
            ast::Operator::MatMult => return refuse("@", "use `*` or `sp.mul`"),
        })
    }

    fn unary(&mut self, unary: &ast::ExprUnaryOp) -> Read<Expr> {
        let (operand, span) = (self.expr(&unary.operand)?, self.span(unary));
        let prim = match (unary.op, operand.kind()) {
            (ast::UnaryOp::USub, ExprKind::Literal(Literal::Number(number))) => {
                return Ok(Expr::literal(Literal::Integer(Scalar::Int, -number), span));
            }
            (ast::UnaryOp::USub, _) => Prim::Negate,
            (ast::UnaryOp::Not, _) => Prim::Not,
            (ast::UnaryOp::Invert, _) => Prim::Invert,
            (ast::UnaryOp::UAdd, _) => return Err(self.error(unary, "SmartPy has no unary `+`").help("remove it")),
        };
        Ok(Expr::prim(prim, [operand], span))
    }

    fn boolean_chain(&mut self, chain: &ast::ExprBoolOp) -> Read<Expr> {
        let op = if chain.op == ast::BoolOp::And { Binary::And } else { Binary::Or };
        let join = |left: Expr, right: Expr| {
            let span = left.span.to(right.span);
            Expr::prim(Prim::Binary(op), [left, right], span)
        };
        self.exprs(&chain.values)?.into_iter().reduce(join).ok_or_else(|| self.error(chain, "expected a condition"))
    }

    fn comparison(&mut self, comparison: &ast::ExprCompare) -> Read<Expr> {
        let ([op], [right]) = (&comparison.ops[..], &comparison.comparators[..]) else {
            return Err(self.error(comparison, "comparisons cannot be chained").help("join them with `and`"));
        };
        let (left, right, span) = (self.expr(&comparison.left)?, self.expr(right)?, self.span(comparison));
        let op = match op {
            ast::CmpOp::Eq => Binary::Eq,
            ast::CmpOp::NotEq => Binary::Ne,
            ast::CmpOp::Lt => Binary::Lt,
            ast::CmpOp::LtE => Binary::Le,
            ast::CmpOp::Gt => Binary::Gt,
            ast::CmpOp::GtE => Binary::Ge,
            ast::CmpOp::In => return Ok(Expr::prim(Prim::Contains, [right, left], span)),
            ast::CmpOp::NotIn => {
                return Ok(Expr::prim(Prim::Not, [Expr::prim(Prim::Contains, [right, left], span)], span));
            }
            ast::CmpOp::Is | ast::CmpOp::IsNot => {
                let help = "compare with `==`, or test an option with `.is_none()` or `.is_some()`";
                return Err(self.error(comparison, "SmartPy has no `is`").help(help));
            }
        };
        Ok(Expr::prim(Prim::Binary(op), [left, right], span))
    }

    fn comprehension(&mut self, list: &ast::ExprListComp) -> Read<Expr> {
        let [source] = &list.generators[..] else {
            return Err(self.error(list, "a comprehension takes one `for`").help("use nested loops"));
        };
        let over = self.expr(&source.iter)?;
        let item = self.loop_variable(&source.target)?;
        let span = self.span(list);
        let both = |left, right| Expr::prim(Prim::Binary(Binary::And), [left, right], span);
        let filter = self.exprs(&source.ifs)?.into_iter().reduce(both);
        Ok(Expr::new(ExprKind::Comprehension { item, over, filter, body: self.expr(&list.elt)? }, span))
    }
}
