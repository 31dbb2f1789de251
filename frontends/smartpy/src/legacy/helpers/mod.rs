//! Keeps a Python helper as a function, where calling it means the same as what it recorded in place.
//!
//! A helper takes and gives trees, which run wherever and whenever they are used; a function takes and gives values.
//! Each call is judged when it ends, and one that fails the test stays expanded.

mod order;
mod review;
mod substitute;
mod summary;
mod variables;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use xpile_ir::Span;
use xpile_python::{Function, Name, Result, Scope, Value};
use xpile_smartpy_language::tree::{self, Block, Expr, ExprKind, Literal, Local, Param, Pattern, Prim, Stmt, StmtKind};

pub use review::{same_interface, unhelpful};
pub use variables::{is_inert, propose, settle};

use self::substitute::Holes;
use self::summary::{Cell, Failure, Summary};
use super::comments::{self, Pending};
use super::recorder::{body, emit, fresh_local, is_discarded};
use crate::convert::{to_expr, weigh};
use crate::host::Py;
use crate::object::{Sp, node};
use crate::walk::unnamed;

#[derive(Default)]
pub struct Helpers {
    /// The helpers to leave expanded, by their places; `None` for all.
    pub expanded: Option<HashSet<Span>>,
    /// Whether any call was kept as one, or any name as a variable.
    pub any_kept: bool,
    /// A lambda may touch the storage, so what a call of one does is unknown.
    pub has_lambdas_with_effects: bool,
    /// The expanded helpers whose comments have been given, which is at their first expansion.
    described: HashSet<Span>,
    proposals: variables::Proposals,
    /// Of each function made, by its address. The entry keeps the address its own.
    summaries: HashMap<usize, (Rc<tree::Function>, Summary)>,
}

/// A call of a Python function that is running.
pub(super) struct Expansion {
    /// Where its statements begin in the open block; `None` where it is not to be kept.
    start: Option<usize>,
    /// Each parameter with its value, and the tree of that value once there is one.
    arguments: Vec<(Name, Value, Option<Expr>)>,
    /// The comments at the call.
    comments: Pending,
}

impl Helpers {
    pub fn new(expanded: Option<HashSet<Span>>) -> Self {
        Self { expanded, ..Self::default() }
    }
}

pub fn enter(py: &mut Py, function: &Function, scope: &Scope) {
    let state = &mut py.host.legacy;
    let may_keep = state.may_reorder_failures();
    let Some(body) = state.bodies.last_mut() else { return };
    let name = function.name();
    let is_helper =
        !body.calls.is_empty() && !name.starts_with(['<']) && !name.ends_with("__") && body.entrypoint != Some(name);
    let is_allowed =
        may_keep && state.helpers.expanded.as_ref().is_some_and(|expanded| !expanded.contains(&function.span()));
    let is_expanded = state.helpers.expanded.as_ref().is_some_and(|expanded| expanded.contains(&function.span()));
    if is_expanded && state.helpers.described.insert(function.span()) {
        body.comments.append(description(function));
    }
    let expansion = if is_helper && is_allowed && state.collecting.len() == 1 {
        let arguments = scope.entries().into_iter().map(|(name, value)| (name, value, None)).collect();
        Expansion { start: Some(body.statements.len()), arguments, comments: std::mem::take(&mut body.comments) }
    } else {
        Expansion { start: None, arguments: Vec::new(), comments: Pending::default() }
    };
    body.calls.push(expansion);
}

/// A helper's comments and its docstring, as plain comments.
fn description(function: &Function) -> tree::Comments {
    tree::Comments { before: comments::of_function(function).lines().collect(), ..Default::default() }
}

/// Gives one tree for all uses of a running helper's argument, by which they are found again.
pub fn argument_tree(py: &mut Py, value: &Value, mut tree: Expr) -> Expr {
    let calls = py.host.legacy.bodies.last_mut().into_iter().flat_map(|body| &mut body.calls);
    for (_, argument, known) in calls.flat_map(|call| &mut call.arguments) {
        if argument.address().is_some() && argument.address() == value.address() {
            tree = known.get_or_insert(tree).clone();
        }
    }
    tree
}

pub fn leave(py: &mut Py, function: &Function, result: Result<Value>) -> Result<Value> {
    let Some(open) = py.host.legacy.bodies.last_mut() else { return result };
    let Some(Expansion { start: Some(start), arguments, comments }) = open.calls.pop() else { return result };
    let mut inner = std::mem::replace(&mut open.comments, comments);
    let result = result?;
    let statements = open.statements.split_off(start.min(open.statements.len()));
    let trailing = inner.take();
    let mut call = Call { function, arguments: argument_trees(arguments), statements, trailing };
    if let Some(kept) = call.keep(py, &result)? {
        py.host.legacy.helpers.any_kept = true;
        return Ok(kept);
    }
    let is_first = !call.statements.is_empty() && py.host.legacy.helpers.described.insert(function.span());
    let own = if is_first { description(function) } else { tree::Comments::default() };
    let open = body(py)?;
    if let Some(first) = call.statements.first_mut() {
        let at_call = open.comments.take();
        first.comments.before.splice(0..0, at_call.before.into_iter().chain(at_call.after).chain(own.before));
    }
    if !call.statements.is_empty() || result.foreign::<Sp>().is_some() {
        open.comments.append(call.trailing);
    }
    open.statements.append(&mut call.statements);
    Ok(result)
}

/// The trees that could become parameters. A record stands for its fields too, which are read without it.
fn argument_trees(arguments: Vec<(Name, Value, Option<Expr>)>) -> Vec<(Name, Expr)> {
    let mut trees = Vec::new();
    for (name, value, tree) in arguments {
        let written = if let Some(Sp::Node(written)) = value.foreign() { Some(written) } else { None };
        trees.extend(tree.map(|tree| (name, tree)));
        if let Some(ExprKind::Record(fields)) = written.map(Expr::kind) {
            trees.extend(fields.iter().map(|field| (field.name.clone(), field.value.clone())));
        }
    }
    trees
}

/// A call that has ended, with what it recorded.
struct Call<'f> {
    function: &'f Function,
    arguments: Vec<(Name, Expr)>,
    statements: Block,
    /// The comments after its last command.
    trailing: tree::Comments,
}

/// How a function's result reaches its caller.
enum Delivery {
    Nothing,
    /// The helper used `sp.result` for its caller.
    Returned,
    /// As a tree, which runs at each use.
    Tree,
    /// In this many new variables.
    Variables(usize),
}

impl Call<'_> {
    /// Records the call as one and gives its value, unless that could change what the contract does.
    fn keep(&self, py: &mut Py, result: &Value) -> Result<Option<Value>> {
        let span = py.here;
        let recorded = Summary::of_block(py, &self.statements)?;
        let Some((delivery, value)) = self.delivery(py, result, &recorded)? else { return Ok(None) };
        let mut statements = self.statements.clone();
        if let Some(value) = value {
            weigh(py, &value, &mut |_| {})?;
            statements.push(Stmt { comments: self.trailing.clone(), ..Stmt::new(StmtKind::Return(value), span) });
        } else if let Some(last) = statements.last_mut() {
            last.comments.before.extend(self.trailing.before.iter().chain(&self.trailing.after).cloned());
        }
        settle(py, &mut statements)?;
        let Some(call) = as_call(py, self.function, &self.arguments, &statements)? else { return Ok(None) };
        Ok(Some(match delivery {
            Delivery::Nothing => emit(py, StmtKind::Eval(call))?,
            Delivery::Returned => emit(py, StmtKind::Return(call))?,
            Delivery::Tree => node(call),
            Delivery::Variables(_) if is_discarded(py) => emit(py, StmtKind::Eval(call))?,
            Delivery::Variables(count) => {
                let locals: Vec<Local> = (0..count).map(|index| fresh_local(py, index, "result")).collect();
                let mut patterns: Vec<Pattern> = locals.iter().cloned().map(Pattern::Bind).collect();
                let pattern = patterns.pop_if(|_| count == 1).unwrap_or(Pattern::Tuple(patterns));
                emit(py, StmtKind::Let(pattern, call))?;
                let mut nodes: Vec<Value> = locals.iter().map(|local| node(Expr::local(local, span))).collect();
                nodes.pop_if(|_| count == 1).unwrap_or(Value::tuple(nodes))
            }
        }))
    }

    fn delivery(&self, py: &mut Py, result: &Value, recorded: &Summary) -> Result<Option<(Delivery, Option<Expr>)>> {
        let does_nothing = self.statements.iter().all(|statement| is_inert(py, statement));
        let is_node = |value: &Value| matches!(value.foreign(), Some(Sp::Node(_)));
        let count = match result {
            Value::None
                if does_nothing
                    || self.statements.last().is_some_and(|last| matches!(last.kind, StmtKind::Fail(_))) =>
            {
                return Ok(None);
            }
            Value::None => {
                return Ok(Some((if recorded.returns { Delivery::Returned } else { Delivery::Nothing }, None)));
            }
            _ if recorded.returns => return Ok(None),
            Value::Tuple(parts) if parts.len() > 1 && parts.iter().all(is_node) && !does_nothing => parts.len(),
            _ if is_node(result) => 1,
            _ => return Ok(None),
        };
        let value = to_expr(py, result)?;
        let used = Summary::of(py, &value)?;
        let delivery = if does_nothing {
            // A place may be assigned to, and a record's field read without the others.
            let is_lazy = matches!(value.kind(), ExprKind::Record(_)) && used.failure != Failure::Never;
            (!summary::is_place(&value) && !is_lazy && !summary::is_trivial(&value)).then_some(Delivery::Tree)
        } else {
            // Only what the helper's own variables decide is the same at each later use.
            let is_own = |cell: &Cell| matches!(cell, Cell::Local(local) if recorded.declared.contains(local));
            let is_settled = used.failure == Failure::Never && used.writes.is_empty() && !used.has_arithmetic;
            (is_settled && used.reads.iter().all(is_own)).then_some(Delivery::Variables(count))
        };
        Ok(delivery.map(|delivery| (delivery, Some(value))))
    }
}

/// A call of a new function that runs `statements`, with those of `arguments` that can be passed and with the
/// variables around it. `None` where no function can do what they do.
pub(super) fn as_call(
    py: &mut Py,
    function: &Function,
    arguments: &[(Name, Expr)],
    statements: &Block,
) -> Result<Option<Expr>> {
    let span = py.here;
    let whole = Summary::of_block(py, statements)?;
    let changes_outside = |cell: &Cell| matches!(cell, Cell::Local(local) if !whole.declared.contains(local));
    if whole.is_bound_to_its_place || whole.writes.iter().any(changes_outside) {
        return Ok(None);
    }
    let mut holes = Holes::default();
    for (name, tree) in arguments {
        if can_be_passed(py, tree, statements, &whole)? {
            holes.offer(name, tree);
        } else if Summary::of(py, tree)?.reads.iter().any(|cell| matches!(cell, Cell::Local(_)))
            && substitute::uses(py, statements, tree)? > 0
        {
            // The function would take the variables inside the argument, and no longer be what its name says.
            return Ok(None);
        }
    }
    let mut body = holes.fill(statements, &whole.declared);
    let (params, arguments) = holes.into_parameters();
    let params = params.into_iter().map(|local| Param { ty: take_declared_type(&mut body, &local), local }).collect();
    let summary = Summary::of_block(py, &body)?.seen_from_outside();
    let name = Some(function.name()).filter(|name| !name.starts_with('<')).unwrap_or_else(|| "function".into());
    let made = Rc::new(tree::Function {
        effects: summary.effects(),
        comments: comments::of_function(function),
        ..tree::Function::new(name, params, body, function.span())
    });
    py.host.legacy.helpers.summaries.insert(Rc::as_ptr(&made).addr(), (made.clone(), summary));
    Ok(Some(Expr::new(ExprKind::Call(Expr::new(ExprKind::Function(made), span), arguments), span)))
}

/// Whether evaluating `argument` once, before `statements`, is the same as evaluating it at each use in them.
fn can_be_passed(py: &mut Py, argument: &Expr, statements: &Block, whole: &Summary) -> Result<bool> {
    weigh(py, argument, &mut |_| {})?;
    let own = Summary::of(py, argument)?;
    let is_disturbed = own.reads.iter().any(|read| whole.writes.iter().any(|written| written.overlaps(read)));
    let is_everything = matches!(argument.kind(), ExprKind::Storage | ExprKind::Operations | ExprKind::Method(_));
    if is_disturbed || is_everything || !own.writes.is_empty() {
        return Ok(false);
    }
    // Each use of a bare number or of an empty value may have a type of its own.
    let written = unnamed(argument).kind();
    if matches!(written, ExprKind::Literal(Literal::Number(_)) | ExprKind::Prim(Prim::Variant(_), _))
        && substitute::uses(py, statements, argument)? > 1
        && !statements.iter().any(|statement| is_type_of(statement, argument))
    {
        return Ok(false);
    }
    // The order among arguments is not the author's, so none may have an error of its own.
    Ok(own.failure == Failure::Never
        || own.failure == Failure::Anonymous && order::fails_first(py, argument, &own, statements)?)
}

fn is_type_of(statement: &Stmt, value: &Expr) -> bool {
    matches!(&statement.kind, StmtKind::SetType(typed, _) if std::ptr::eq(typed.kind(), value.kind()))
}

/// Turns `sp.set_type(parameter, t)` into the parameter's own type.
fn take_declared_type(body: &mut Block, parameter: &Local) -> Option<tree::Type> {
    body.iter_mut().find_map(|statement| {
        let StmtKind::SetType(typed, ty) = &statement.kind else { return None };
        let ty = matches!(typed.kind(), ExprKind::Local(local) if local == parameter).then(|| ty.clone())?;
        statement.kind = StmtKind::Pass;
        Some(ty)
    })
}
