//! Calls: of built-in functions, of methods on values, and of the author's functions.

use std::rc::Rc;

use rustpython_parser::ast;

use super::scope::name_of;
use super::{Read, Reader, builtins};
use crate::tree::{Argument, Binary, Expr, ExprKind, Field, Function, Item, Literal, Local, Origination, Prim, Scalar};

/// The built-in functions that need no `sp.` in front.
const UNQUALIFIED: [&str; 10] = ["abs", "len", "map", "max", "min", "range", "record", "reversed", "set", "sum"];

impl Reader<'_> {
    pub(super) fn call(&mut self, call: &ast::ExprCall) -> Read<Expr> {
        let span = self.span(call);
        let is_bare = name_of(&call.func).is_some();
        if let Some(name) = self.builtin_name(&call.func).filter(|name| !is_bare || UNQUALIFIED.contains(name)) {
            return if is_bare && name == "map" { self.mapping(call) } else { self.builtin(name, call) };
        }
        if let ast::Expr::Attribute(method) = &*call.func
            && !self.is_function_path(&call.func)?
            && let Some((prim, operands)) = self.method(method, call)?
        {
            return Ok(Expr::prim(prim, operands, span));
        }
        let (callee, arguments) = (self.expr(&call.func)?, self.arguments(call, 0)?);
        let arguments = match callee.kind() {
            ExprKind::Function(function) if !call.keywords.is_empty() => self.complete(function, arguments, call)?,
            _ => match call.keywords.first() {
                Some(keyword) => {
                    let error = self.error(keyword, "a function takes one argument, without a keyword");
                    return Err(error.help("pass several values as `sp.record(a=..., b=...)`"));
                }
                None => arguments.into_iter().map(|argument| argument.value).collect(),
            },
        };
        Ok(Expr::new(ExprKind::Call(callee, arguments), span))
    }

    /// Whether `a.b` is a function of a module or of the contract, whatever its name.
    pub(super) fn is_function_path(&mut self, path: &ast::Expr) -> Read<bool> {
        let on_self = path.as_attribute_expr().is_some_and(|path| name_of(&path.value) == Some("self"));
        Ok(on_self || matches!(self.item_named(path)?, Some(Item::Value(_))))
    }

    pub(super) fn arguments(&mut self, call: &ast::ExprCall, skipped: usize) -> Read<Vec<Argument>> {
        let positional = self.exprs(call.args.iter().skip(skipped))?;
        let mut arguments: Vec<_> = positional.into_iter().map(|value| Argument { keyword: None, value }).collect();
        for keyword in &call.keywords {
            let name = self.keyword_name(keyword)?;
            arguments.push(Argument { keyword: Some(name.into()), value: self.expr(&keyword.value)? });
        }
        Ok(arguments)
    }

    /// An argument for each parameter of `function`.
    pub(super) fn complete(&self, function: &Function, given: Vec<Argument>, call: &ast::ExprCall) -> Read<Vec<Expr>> {
        let missing = |name| {
            self.error(call, format!("`{}` needs its argument `{name}`", function.name))
                .label(function.span, "defined here")
        };
        let bound = function.bind(given)?.into_iter().zip(&function.params);
        bound.map(|(argument, param)| argument.ok_or_else(|| missing(param.local.name()))).collect()
    }

    pub(super) fn only_operand(&mut self, call: &ast::ExprCall) -> Read<Expr> {
        let ([value], []) = self.bind(call, ["value"], [])?;
        self.expr(value)
    }

    /// The operand of a case's constructor: unit for none, and a tuple for several.
    fn payload_operand(&mut self, call: &ast::ExprCall) -> Read<Expr> {
        match (call.args.len(), call.keywords.len()) {
            (0, 0) => Ok(Expr::literal(Literal::Unit, self.span(call))),
            (2.., 0) => Ok(Expr::prim(Prim::Tuple, self.exprs(&call.args)?, self.span(call))),
            _ => self.only_operand(call),
        }
    }

    /// A built-in method, unless the name can only be a field that holds a lambda.
    fn method(&mut self, method: &ast::ExprAttribute, call: &ast::ExprCall) -> Read<Option<(Prim, Vec<Expr>)>> {
        let name = method.attr.as_str();
        if self.smartpy_member(&method.value) == Some("variant") {
            return Ok(Some((Prim::Variant(name.into()), vec![self.payload_operand(call)?])));
        }
        let through = method.value.as_attribute_expr().map(|inner| (inner.attr.as_str(), &*inner.value));
        let mut receiver = &*method.value;
        let has_keyword = |wanted: [&str; 2]| {
            call.keywords.iter().any(|keyword| keyword.arg.as_deref().is_some_and(|name| wanted.contains(&name)))
        };
        let (prim, required, optional): (Prim, &[&str], &[&str]) = match (through, name) {
            (Some(("is_variant", variant)), _) => {
                receiver = variant;
                (Prim::IsVariant(name.into()), &[], &[])
            }
            (Some(("unwrap", variant)), _) => {
                receiver = variant;
                (Prim::Unwrap(name.into()), &[], &["error"])
            }
            (_, "unwrap_some" | "open_some") => (Prim::Unwrap("Some".into()), &[], &["error"]),
            (_, "is_some") => (Prim::IsVariant("Some".into()), &[], &[]),
            (_, "is_none") => (Prim::IsVariant("None".into()), &[], &[]),
            (_, "get") if has_keyword(["error", "message"]) => (Prim::Get, &["key", "error"], &[]),
            (_, "get") => (Prim::GetOr, &["key", "default"], &[]),
            (_, "get_opt") => (Prim::GetOpt, &["key"], &[]),
            (_, "contains") => (Prim::Contains, &["key"], &[]),
            (_, "items") => (Prim::Items, &[], &[]),
            (_, "keys") => (Prim::Keys, &[], &[]),
            (_, "values") => (Prim::Values, &[], &[]),
            (_, "elements") => (Prim::Elements, &[], &[]),
            (_, "apply") => (Prim::Apply, &["value"], &[]),
            (_, "append") => {
                return Err(self.error(call, "a list has no `append`").help("`push` adds to the front of a list"));
            }
            _ => return Ok(None),
        };
        let mut operands = vec![self.expr(receiver)?];
        operands.extend(self.operands(call, required, optional)?);
        Ok(Some((prim, operands)))
    }

    fn builtin(&mut self, name: &str, call: &ast::ExprCall) -> Read<Expr> {
        let span = self.span(call);
        if let Some(prim) = builtins::context(name).filter(|_| call.args.is_empty()) {
            return Ok(Expr::prim(prim, self.operands(call, &[], &[])?, span));
        }
        if let Some(literal) = self.typed_literal(name, call)? {
            return Ok(literal);
        }
        let (prim, operands) = match name {
            "record" => return self.record(call),
            "cast" => {
                let ([value, ty], []) = self.bind(call, ["value", "t"], [])?;
                return Ok(Expr::new(ExprKind::Cast(self.expr(value)?, self.ty(ty)?), span));
            }
            "create_contract" | "create_contract_operation" => {
                return self.origination(call, name == "create_contract");
            }
            "Some" | "Left" | "Right" => (Prim::Variant(name.into()), vec![self.only_operand(call)?]),
            "as_nat" => (Prim::AsNat, self.operands(call, &["value"], &["error"])?),
            "range" => (Prim::Range, self.range(call)?),
            "set" => match &call.args[..] {
                [ast::Expr::List(list)] => (Prim::Set, self.exprs(&list.elts)?),
                elements => (Prim::Set, self.only_positional(call).and_then(|()| self.exprs(elements))?),
            },
            "map" => (Prim::Map, self.map_entries(call)?),
            "big_map" => (Prim::BigMap, self.map_entries(call)?),
            "add_minutes" => (Prim::AddSeconds, self.scaled_offset(call, 60)?),
            "add_hours" => (Prim::AddSeconds, self.scaled_offset(call, 60 * 60)?),
            "add_days" => (Prim::AddSeconds, self.scaled_offset(call, 24 * 60 * 60)?),
            _ => match builtins::function(name) {
                Some((prim, params)) => (prim, self.operands(call, params, &[])?),
                None => self.builtin_with_static_arguments(name, call)?,
            },
        };
        Ok(Expr::prim(prim, operands, span))
    }

    /// The functions that take types or names.
    fn builtin_with_static_arguments(&mut self, name: &str, call: &ast::ExprCall) -> Read<(Prim, Vec<Expr>)> {
        let text = |reader: &Self, name: Option<&ast::Expr>| name.map_or(Ok("".into()), |name| reader.text(name));
        Ok(match name {
            "unpack" => {
                let ([bytes, ty], []) = self.bind(call, ["bytes", "t"], [])?;
                (Prim::Unpack(self.ty(ty)?), self.exprs([bytes])?)
            }
            "contract" => {
                let ([ty, address], [entrypoint]) = self.bind(call, ["t", "address"], ["entrypoint"])?;
                (Prim::Contract(self.ty(ty)?, text(self, entrypoint)?), self.exprs([address])?)
            }
            "self_entrypoint" | "self_entry_point" => {
                let ([], [entrypoint]) = self.bind(call, [], ["entrypoint"])?;
                (Prim::SelfEntrypoint(text(self, entrypoint)?), Vec::new())
            }
            "view" => {
                let ([name, address, argument], [ty]) = self.bind(call, ["name", "address", "param"], ["t"])?;
                let ty = ty.map_or(Ok(crate::tree::Type::unknown()), |ty| self.ty(ty))?;
                (Prim::View(self.text(name)?, ty), self.exprs([address, argument])?)
            }
            "sapling_empty_state" => {
                let ([size], []) = self.bind(call, ["memo_size"], [])?;
                (Prim::SaplingEmptyState(self.memo_size(size)?), Vec::new())
            }
            "michelson" => {
                let [code, ast::Expr::List(inputs), ast::Expr::List(outputs), operands @ ..] = &call.args[..] else {
                    let help = r#"it is called as `sp.michelson("ADD", [sp.int, sp.int], [sp.int], a, b)`"#;
                    return Err(self.error(call, "`sp.michelson` takes code and two lists of types").help(help));
                };
                self.only_positional(call)?;
                let mut types = |list: &ast::ExprList| list.elts.iter().map(|ty| self.ty(ty)).collect::<Read<Vec<_>>>();
                let (inputs, outputs) = (types(inputs)?, types(outputs)?);
                (Prim::Michelson { code: self.text(code)?, inputs, outputs }, self.exprs(operands)?)
            }
            "transfer" | "send" | "emit" | "set_delegate" | "never" | "trace" => {
                return Err(self.error(call, format!("`sp.{name}` gives no value")).help("write it as a statement"));
            }
            _ => {
                let error = self.error(&*call.func, format!("`sp.{name}` is not a function of SmartPy's modules"));
                return Err(match name {
                    "verify" => error.help("write `assert condition, error`"),
                    "some" => error.help("write `sp.Some`"),
                    "set_type" | "set_type_expr" => error.help("write `sp.cast`"),
                    "result" => error.help("write `return`"),
                    _ => error.suggest(name, builtins::names()),
                });
            }
        })
    }

    fn only_positional(&self, call: &ast::ExprCall) -> Read<()> {
        call.keywords.first().map_or(Ok(()), |keyword| Err(self.error(keyword, "this function takes no keywords")))
    }

    fn record(&mut self, call: &ast::ExprCall) -> Read<Expr> {
        self.refuse_unnamed_fields(call)?;
        let field = |keyword| Ok(Field::new(self.keyword_name(keyword)?, self.expr(&keyword.value)?));
        Ok(Expr::new(ExprKind::Record(call.keywords.iter().map(field).collect::<Read<_>>()?), self.span(call)))
    }

    fn range(&mut self, call: &ast::ExprCall) -> Read<Vec<Expr>> {
        let number = |value: u8| Expr::literal(Literal::Number(value.into()), self.span(call));
        let (zero, one) = (number(0), number(1));
        let mut bounds = match call.args.len() + call.keywords.len() {
            1 => vec![zero, self.only_operand(call)?],
            _ => self.operands(call, &["from_", "to"], &["step"])?,
        };
        bounds.resize(3, one);
        Ok(bounds)
    }

    fn map_entries(&mut self, call: &ast::ExprCall) -> Read<Vec<Expr>> {
        self.only_positional(call)?;
        let mut entries = Vec::new();
        for argument in &call.args {
            let map = argument.as_dict_expr().ok_or_else(|| self.error(argument, "expected `{key: value, ...}`"))?;
            entries.extend(self.entries(map)?);
        }
        Ok(entries)
    }

    /// A timestamp, and a count of some unit of time turned into seconds.
    fn scaled_offset(&mut self, call: &ast::ExprCall, seconds: u32) -> Read<Vec<Expr>> {
        let ([timestamp, count], []) = self.bind(call, ["timestamp", "count"], [])?;
        let span = self.span(count);
        let unit = Expr::literal(Literal::Integer(Scalar::Int, seconds.into()), span);
        Ok(vec![self.expr(timestamp)?, Expr::prim(Prim::Binary(Binary::Mul), [self.expr(count)?, unit], span)])
    }

    /// `map(function, collection)`
    fn mapping(&mut self, call: &ast::ExprCall) -> Read<Expr> {
        let ([function, over], []) = self.bind(call, ["function", "collection"], [])?;
        let (over, span) = (self.expr(over)?, self.span(call));
        let (item, body) = match function {
            ast::Expr::Lambda(lambda) if lambda.args.args.len() == 1 => self.scoped(|reader| {
                let item = reader.scope.declare(&lambda.args.args[0].def.arg, span);
                reader.expr(&lambda.body).map(|body| (item, body))
            })?,
            _ => {
                let item = Local::new("item", span);
                let body = ExprKind::Call(self.expr(function)?, vec![Expr::local(&item, span)]);
                (item, Expr::new(body, span))
            }
        };
        Ok(Expr::new(ExprKind::Comprehension { item, over, filter: None, body }, span))
    }

    fn origination(&mut self, call: &ast::ExprCall, emit: bool) -> Read<Expr> {
        let ([class, delegate, amount, storage], [private]) =
            self.bind(call, ["contract", "baker", "amount", "storage"], ["private_"])?;
        let origination = Origination {
            contract: Rc::new(self.class_named(class)?.contract()),
            delegate: self.expr(delegate)?,
            amount: self.expr(amount)?,
            storage: self.expr(storage)?,
            private: private.map(|private| self.expr(private)).transpose()?,
            emit,
        };
        Ok(Expr::new(ExprKind::Originate(origination), self.span(call)))
    }
}
