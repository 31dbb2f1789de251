//! Type expressions and layouts.

use num_traits::ToPrimitive;
use rustpython_parser::ast;

use super::comments::string_of;
use super::scope::name_of;
use super::{Read, Reader};
use crate::tree::{Field, Item, Layout, Row, Scalar, Type, TypeKind};

const SOME_TYPES: [&str; 14] = [
    "nat",
    "int",
    "bool",
    "string",
    "bytes",
    "mutez",
    "address",
    "timestamp",
    "key",
    "key_hash",
    "signature",
    "unit",
    "chain_id",
    "operation",
];

impl Reader<'_> {
    pub(super) fn ty(&mut self, expr: &ast::Expr) -> Read<Type> {
        if let Some(Item::Type(ty)) = name_of(expr).and_then(|name| self.items.get(name)) {
            return Ok(ty.clone());
        }
        match (self.item_named(expr)?, expr) {
            (Some(Item::Type(ty)), _) => Ok(ty),
            (Some(_), _) => Err(self.error(expr, "this is not a type").help("a type is named with `name: type = ...`")),
            (_, ast::Expr::Subscript(generic)) => self.generic_type(generic),
            (_, ast::Expr::Call(call)) => self.called_type(call),
            _ => self.plain_type(expr),
        }
    }

    fn type_name<'e>(&self, expr: &'e ast::Expr) -> Option<&'e str> {
        self.smartpy_member(expr).or_else(|| name_of(expr))
    }

    fn plain_type(&self, expr: &ast::Expr) -> Read<Type> {
        match self.type_name(expr) {
            Some("int_or_nat") => Ok(Type::new(TypeKind::IntOrNat)),
            Some("unknown") => Ok(Type::unknown()),
            Some("str") => Ok(Scalar::String.into()),
            Some(name) => Scalar::from_name(name).map(Type::from).ok_or_else(|| {
                let known = SOME_TYPES.into_iter().chain(self.items.keys().map(|name| &**name));
                self.error(expr, format!("`{name}` is not a type")).suggest(name, known)
            }),
            None => Err(self.error(expr, "expected a type")),
        }
    }

    fn generic_type(&mut self, generic: &ast::ExprSubscript) -> Read<Type> {
        let name = self.type_name(&generic.value).ok_or_else(|| self.error(generic, "expected a type"))?;
        if let "sapling_state" | "sapling_transaction" = name {
            let scalar = if name == "sapling_state" { Scalar::SaplingState } else { Scalar::SaplingTransaction };
            return Ok(scalar(self.memo_size(&generic.slice)?).into());
        }
        let parts = match &*generic.slice {
            ast::Expr::Tuple(tuple) => &tuple.elts[..],
            one => std::slice::from_ref(one),
        };
        let parts = parts.iter().map(|part| self.ty(part)).collect::<Read<Vec<_>>>()?;
        let wrong_count = |count: &str| self.error(generic, format!("`sp.{name}` takes {count} in its brackets"));
        Ok(Type::new(match (name, &parts[..]) {
            ("option", [item]) => TypeKind::Option(item.clone()),
            ("list", [item]) => TypeKind::List(item.clone()),
            ("set", [item]) => TypeKind::Set(item.clone()),
            ("contract", [argument]) => TypeKind::Contract(argument.clone()),
            ("ticket", [contents]) => TypeKind::Ticket(contents.clone()),
            ("map" | "dict", [key, value]) => TypeKind::Map(key.clone(), value.clone()),
            ("big_map", [key, value]) => TypeKind::BigMap(key.clone(), value.clone()),
            ("lambda_", [argument, result]) => TypeKind::Lambda(argument.clone(), result.clone(), Default::default()),
            ("or_", [left, right]) => return Ok(Type::or(left.clone(), right.clone())),
            ("pair", [_, _]) | ("tuple", [_, _, ..]) => TypeKind::Tuple(parts),
            ("option" | "list" | "set" | "contract" | "ticket", _) => return Err(wrong_count("one type")),
            ("map" | "dict" | "big_map" | "lambda_" | "or_" | "pair", _) => return Err(wrong_count("two types")),
            ("tuple", _) => return Err(wrong_count("two types or more")),
            _ => return Err(self.error(&*generic.value, format!("`{name}` is not a type that takes others"))),
        }))
    }

    pub(super) fn memo_size(&self, expr: &ast::Expr) -> Read<u16> {
        self.whole_number(expr)?.to_u16().ok_or_else(|| self.error(expr, "a memo size lies between 0 and 65535"))
    }

    fn called_type(&mut self, call: &ast::ExprCall) -> Read<Type> {
        match (self.type_name(&call.func), &*call.func) {
            (Some("record"), _) => Ok(Type::new(TypeKind::Record(self.row(call)?))),
            (Some("variant"), _) if !call.keywords.is_empty() => Ok(Type::new(TypeKind::Variant(self.row(call)?))),
            (Some("lambda_"), _) => {
                let [argument, result] = &call.args[..] else {
                    return Err(self.error(call, "`sp.lambda_` takes the types of an argument and of a result"));
                };
                let effects = self.options(&call.keywords)?.effects;
                Ok(Type::new(TypeKind::Lambda(self.ty(argument)?, self.ty(result)?, effects)))
            }
            (None, ast::Expr::Attribute(method)) if method.attr.as_str() == "layout" => {
                let ([layout], []) = self.bind(call, ["layout"], [])?;
                self.ty(&method.value)?.with_layout(self.layout(layout)?, self.span(layout))
            }
            (None, ast::Expr::Attribute(method)) if method.attr.as_str() == "right_comb" => {
                self.ty(&method.value)?.right_comb(self.span(call))
            }
            (Some(name @ ("list" | "set" | "map" | "big_map" | "option" | "pair" | "tuple" | "contract")), _) => {
                Err(self.error(call, "expected a type").help(format!("write `sp.{name}[...]`, with brackets")))
            }
            _ => Err(self.error(call, "expected a type")),
        }
    }

    fn row(&mut self, call: &ast::ExprCall) -> Read<Row> {
        let field = |keyword| {
            let (name, span) = (self.keyword_name(keyword)?, self.span(keyword));
            // In a function, the statement keeps the comments: this type may never be printed.
            let is_declaration = self.scope.depth == 0;
            let mut comments = if is_declaration { self.comments.leading(span) } else { Default::default() };
            let value = self.ty(&keyword.value)?;
            if is_declaration {
                self.comments.finish(span, &mut comments);
            }
            Ok(Field { name: name.into(), value, comments })
        };
        let fields = call.keywords.iter().map(field).collect::<Read<_>>()?;
        self.refuse_unnamed_fields(call)?;
        Ok(Row { fields, layout: None })
    }

    pub(super) fn refuse_unnamed_fields(&self, call: &ast::ExprCall) -> Read<()> {
        match call.args.first() {
            Some(unnamed) => Err(self.error(unnamed, "each field needs a name").help("write `name=...`")),
            None => Ok(()),
        }
    }

    fn layout(&self, expr: &ast::Expr) -> Read<Layout> {
        match expr {
            ast::Expr::Tuple(ast::ExprTuple { elts, .. }) | ast::Expr::List(ast::ExprList { elts, .. }) => {
                match &elts[..] {
                    [only] => self.layout(only),
                    [left, right] => Ok(Layout::pair(self.layout(left)?, self.layout(right)?)),
                    _ => Err(self.error(expr, "a layout is made of pairs").help(r#"nest them: `("a", ("b", "c"))`"#)),
                }
            }
            _ => string_of(expr).map(Layout::leaf).ok_or_else(|| self.error(expr, "expected a field's name or a pair")),
        }
    }
}
