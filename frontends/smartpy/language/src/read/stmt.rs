//! Statements.

use rustpython_parser::ast;
use xpile_ir::Span;

use super::comments::{lines, string_of};
use super::scope::name_of;
use super::{Read, Reader};
use crate::tree::{Block, Comments, Expr, ExprKind, Local, Name, Pattern, Prim, Stmt, StmtKind};

impl Reader<'_> {
    /// A statement with an error ends its block, as later ones may need its variables. Other blocks are still read.
    pub(super) fn block(&mut self, body: &[ast::Stmt]) -> Block {
        self.scoped(|reader| {
            let mut block = Vec::new();
            for stmt in body {
                match reader.stmt(stmt) {
                    Ok(stmt) => block.push(stmt),
                    Err(error) => {
                        reader.errors.push(error);
                        return block;
                    }
                }
            }
            let before = reader.comments.closing(body);
            if let Some(last) = block.last().filter(|_| !before.is_empty()) {
                let span = Span { start: last.span.end, ..last.span };
                block.push(Stmt { kind: StmtKind::Pass, comments: Comments { before, ..Comments::default() }, span });
            }
            block
        })
    }

    fn stmt(&mut self, stmt: &ast::Stmt) -> Read<Stmt> {
        let span = self.span(stmt);
        let inner: &[ast::Stmt] = match stmt {
            ast::Stmt::If(ast::StmtIf { body, .. })
            | ast::Stmt::While(ast::StmtWhile { body, .. })
            | ast::Stmt::For(ast::StmtFor { body, .. })
            | ast::Stmt::With(ast::StmtWith { body, .. }) => body,
            ast::Stmt::Match(_) => &[],
            ast::Stmt::FunctionDef(def) => {
                let function = self.free_function(def)?;
                self.scope.define(&def.name, Expr::new(ExprKind::Function(function), span));
                return Ok(Stmt::new(StmtKind::Pass, span));
            }
            _ => {
                let mut comments = self.comments.leading(span);
                let kind = self.simple(stmt, &mut comments)?;
                self.comments.finish(span, &mut comments);
                return Ok(Stmt { kind, comments, span });
            }
        };
        let comments = self.comments.header(span, inner);
        Ok(Stmt { kind: self.scoped(|reader| reader.compound(stmt))?, comments, span })
    }

    fn compound(&mut self, stmt: &ast::Stmt) -> Read<StmtKind> {
        match stmt {
            ast::Stmt::If(branch) => {
                Ok(StmtKind::If(self.expr(&branch.test)?, self.block(&branch.body), self.block(&branch.orelse)))
            }
            ast::Stmt::While(repeat) if repeat.orelse.is_empty() => {
                Ok(StmtKind::While(self.expr(&repeat.test)?, self.block(&repeat.body)))
            }
            ast::Stmt::For(each) if each.orelse.is_empty() => {
                let over = self.expr(&each.iter)?;
                let item = self.loop_variable(&each.target)?;
                Ok(StmtKind::For(item, over, self.block(&each.body)))
            }
            ast::Stmt::With(with) => self.with(with),
            ast::Stmt::Match(choice) => self.matching(choice),
            _ => Err(self.error(stmt, "a loop cannot have an `else`").help("put its statements after the loop")),
        }
    }

    pub(super) fn loop_variable(&mut self, target: &ast::Expr) -> Read<Local> {
        let name = name_of(target).ok_or_else(|| {
            let help = "take the item apart inside the loop; an item of `.items()` has `.key` and `.value`";
            self.error(target, "a loop takes one variable").help(help)
        })?;
        Ok(self.scope.declare(name, self.span(target)))
    }

    fn with(&mut self, with: &ast::StmtWith) -> Read<StmtKind> {
        if let [ast::WithItem { context_expr: ast::Expr::Call(call), optional_vars, .. }] = &with.items[..] {
            match (self.smartpy_member(&call.func), optional_vars.as_deref()) {
                (Some("match"), None) => return self.with_match(call, &with.body),
                (Some("modify_record"), Some(target @ ast::Expr::Name(name))) => {
                    let ([record], [_]) = self.bind(call, ["record"], ["name"])?;
                    let record = self.expr(record)?;
                    let local = self.scope.declare(&name.id, self.span(target));
                    return Ok(StmtKind::Modify(record, local, self.block(&with.body)));
                }
                _ => {}
            }
        }
        let at = with.items.first().map_or(self.span(with), |item| self.span(&item.context_expr));
        Err(xpile_ir::Diagnostic::error(at, "`with` takes `sp.match(value)` or `sp.modify_record(record) as name`"))
    }

    fn simple(&mut self, stmt: &ast::Stmt, comments: &mut Comments) -> Read<StmtKind> {
        let refuse = |reader: &Self, what: &str, help: &str| {
            Err(reader.error(stmt, format!("SmartPy has no {what}")).help(help))
        };
        Ok(match stmt {
            ast::Stmt::Pass(_) => StmtKind::Pass,
            ast::Stmt::Expr(ast::StmtExpr { value, .. }) => match string_of(value) {
                Some(text) => {
                    comments.before.extend(lines(text).iter().map(|line| format!(" {line}")));
                    StmtKind::Pass
                }
                None => self.command(value)?,
            },
            ast::Stmt::Assign(ast::StmtAssign { targets, value, .. }) => match &targets[..] {
                [target] => {
                    let value = self.expr(value)?;
                    self.assignment(target, value)?
                }
                _ => return refuse(self, "chained assignment", "assign to each target in its own statement"),
            },
            ast::Stmt::AnnAssign(ast::StmtAnnAssign { target, annotation, value: Some(value), .. }) => {
                let value = self.annotated(value, Some(annotation))?;
                self.assignment(target, value)?
            }
            ast::Stmt::AugAssign(update) => {
                let op = self.operator(update.op, update)?;
                StmtKind::Update(self.expr(&update.target)?, op, self.expr(&update.value)?)
            }
            ast::Stmt::Delete(ast::StmtDelete { targets, .. }) => match &targets[..] {
                [ast::Expr::Subscript(entry)] => StmtKind::Delete(self.expr(&entry.value)?, self.expr(&entry.slice)?),
                _ => return Err(self.error(stmt, "`del` takes one entry of a map").help("write `del map[key]`")),
            },
            ast::Stmt::Assert(check) => {
                StmtKind::Assert(self.expr(&check.test)?, check.msg.as_ref().map(|error| self.expr(error)).transpose()?)
            }
            ast::Stmt::Raise(ast::StmtRaise { exc: Some(error), cause: None, .. }) => StmtKind::Fail(self.expr(error)?),
            ast::Stmt::Return(ast::StmtReturn { value: Some(value), .. }) => StmtKind::Return(self.expr(value)?),
            ast::Stmt::Return(_) => return refuse(self, "bare `return`", "put the rest of the function under `else`"),
            ast::Stmt::Raise(_) => return refuse(self, "such `raise`", r#"raise one value: `raise "ERROR"`"#),
            ast::Stmt::Break(_) => return refuse(self, "`break`", "use `while` with a variable that ends the loop"),
            ast::Stmt::Continue(_) => return refuse(self, "`continue`", "put the rest of the body under `if`"),
            ast::Stmt::Try(_) => return refuse(self, "`try`", "a failure always ends the call: test beforehand"),
            ast::Stmt::AnnAssign(_) => return refuse(self, "variable without a value", "give it a first value"),
            ast::Stmt::Import(_) | ast::Stmt::ImportFrom(_) | ast::Stmt::ClassDef(_) => {
                return refuse(self, "such statement inside a function", "move it to the top of the module");
            }
            _ => return Err(self.error(stmt, "this statement cannot be used in a SmartPy module")),
        })
    }

    fn assignment(&mut self, target: &ast::Expr, value: Expr) -> Read<StmtKind> {
        match target {
            ast::Expr::Name(name) if name.id.as_str() == "_" => Ok(StmtKind::Eval(value)),
            ast::Expr::Name(name) if self.scope.own(&name.id).is_some() => {
                Ok(StmtKind::Assign(self.expr(target)?, value))
            }
            ast::Expr::Name(_) | ast::Expr::Tuple(_) => Ok(StmtKind::Let(self.pattern(target)?, value)),
            ast::Expr::Attribute(field) if field.attr.as_str() == "match" && field.value.is_call_expr() => {
                Ok(StmtKind::Let(self.pattern(&field.value)?, value))
            }
            _ => Ok(StmtKind::Assign(self.expr(target)?, value)),
        }
    }

    pub(super) fn pattern(&mut self, target: &ast::Expr) -> Read<Pattern> {
        match target {
            ast::Expr::Name(name) => match self.scope.own(&name.id) {
                Some(earlier) if name.id.as_str() != "_" => Err(self
                    .error(target, format!("`{}` is already defined", name.id))
                    .label(earlier.span, "defined here")
                    .help("taking a value apart declares new variables: choose another name")),
                _ => Ok(self.binding(&name.id, self.span(target))),
            },
            ast::Expr::Tuple(tuple) if tuple.elts.len() > 1 => {
                Ok(Pattern::Tuple(tuple.elts.iter().map(|part| self.pattern(part)).collect::<Read<_>>()?))
            }
            ast::Expr::Call(call) if self.builtin_name(&call.func) == Some("record") => {
                let mut fields = Vec::new();
                for field in &call.args {
                    let name = name_of(field).ok_or_else(|| self.error(field, "expected a field's name"))?;
                    fields.push((name.into(), self.pattern(field)?));
                }
                for field in &call.keywords {
                    fields.push((self.keyword_name(field)?.into(), self.pattern(&field.value)?));
                }
                Ok(Pattern::Record(fields))
            }
            _ => Err(self.error(target, "expected a name, or a tuple of names")),
        }
    }

    pub(super) fn binding(&mut self, name: &str, span: Span) -> Pattern {
        if name == "_" { Pattern::Ignore } else { Pattern::Bind(self.scope.declare(name, span)) }
    }

    /// An expression that stands as a statement.
    fn command(&mut self, expr: &ast::Expr) -> Read<StmtKind> {
        let call = match expr {
            ast::Expr::Call(call) => call,
            ast::Expr::Constant(ast::ExprConstant { value: ast::Constant::Ellipsis, .. }) => return Ok(StmtKind::Pass),
            _ => return Ok(StmtKind::Eval(self.expr(expr)?)),
        };
        let span = self.span(call);
        let emit =
            |prim, operands| StmtKind::Push(Expr::new(ExprKind::Operations, span), Expr::prim(prim, operands, span));
        Ok(match (self.smartpy_member(&call.func), &*call.func) {
            (Some("transfer"), _) => emit(Prim::Transfer, self.operands(call, &["arg", "amount", "destination"], &[])?),
            (Some("send"), _) => emit(Prim::Send, self.operands(call, &["destination", "amount"], &["error"])?),
            (Some("set_delegate"), _) => emit(Prim::SetDelegate, self.operands(call, &["baker"], &[])?),
            (Some("emit"), _) => {
                let ([event], [tag, with_type]) = self.bind(call, ["event"], ["tag", "with_type"])?;
                let tag: Option<Name> = tag.map(|tag| self.text(tag)).transpose()?;
                let with_type = with_type.map_or(Ok(true), |flag| self.flag(flag))?;
                emit(Prim::Emit { tag, with_type }, vec![self.expr(event)?])
            }
            (Some("never"), _) => StmtKind::Never(self.only_operand(call)?),
            (Some("failwith"), _) => StmtKind::Fail(self.only_operand(call)?),
            // It prints in the simulator, and compiles to nothing.
            (Some("trace"), _) => StmtKind::SetType(self.only_operand(call)?, crate::tree::Type::unknown()),
            (None, ast::Expr::Name(name)) if name.id.as_str() == "trace" && !self.items.contains_key("trace") => {
                StmtKind::SetType(self.only_operand(call)?, crate::tree::Type::unknown())
            }
            (None, ast::Expr::Attribute(method)) if !self.is_function_path(&call.func)? => {
                let change = match method.attr.as_str() {
                    "__init__" => return self.base_init(&method.value, call),
                    "push" => StmtKind::Push,
                    "add" => StmtKind::Add,
                    "remove" => StmtKind::Remove,
                    _ => return Ok(StmtKind::Eval(self.expr(expr)?)),
                };
                change(self.expr(&method.value)?, self.only_operand(call)?)
            }
            _ => StmtKind::Eval(self.expr(expr)?),
        })
    }
}
