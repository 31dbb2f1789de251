//! `sp.Contract`: what its constructor declares, and the collection of its members.

use std::collections::HashMap;
use std::rc::Rc;

use indexmap::IndexMap;
use xpile_ir::{Diagnostic, Span};
use xpile_python::{Arguments, Class, Error, Function, Instance, Name, Result, Scope, Value};
use xpile_smartpy_language::tree::{
    self, Comments, Construction, Contract, Dialect, Effects, ErrorMode, Expr, ExprKind, Field, Layout, Literal, Local,
    Method, Param, Role, Stmt, StmtKind, Type,
};

use super::members::{Kind, Member, member_of};
use super::{State, commands, comments, functions};
use crate::convert::{self, to_initial, to_layout, to_type, weigh_type};
use crate::host::Py;
use crate::object::{Sp, api, field, fields, node};
use crate::scenario::{self, DeploymentId, Flag};
use crate::walk::{parts_mut, unnamed, with_operands};

/// What a contract's constructor has declared.
pub(super) struct Draft {
    /// Keeps the instance's address its own.
    _instance: Rc<Instance>,
    /// What its constructor was called with.
    arguments: Option<Vec<(Name, Value)>>,
    storage: Storage,
    ty: Option<(Type, Span)>,
    layout: Option<Layout>,
    flags: Vec<Flag>,
    deployment: Option<DeploymentId>,
}

#[derive(Clone, Default)]
pub struct Storage {
    whole: Option<Initial>,
    fields: IndexMap<Name, Initial>,
}

#[derive(Clone)]
struct Initial {
    value: Expr,
    /// The parameter of the constructor that gave it.
    parameter: Option<Name>,
    comments: Comments,
    warnings: Vec<Diagnostic>,
}

/// A contract whose members are being run.
pub(super) struct Collection {
    /// Each private lambda, by its address.
    privates: HashMap<usize, (Name, Effects)>,
    flags: Vec<Flag>,
    errors: ErrorMode,
}

const METHODS: [&str; 12] = [
    "__init__",
    "__getattr__",
    "add_flag",
    "init",
    "init_entry_points_layout",
    "init_entrypoints_layout",
    "init_metadata",
    "init_storage",
    "init_type",
    "set_initial_balance",
    "set_storage",
    "update_initial_storage",
];

pub(super) fn base_class() -> Rc<Class> {
    let class = Class::builtin("Contract", None);
    for method in METHODS {
        class.attributes.set(method, api(&format!("Contract.{method}")));
    }
    class.attributes.set("data", Value::Property(Rc::new((api("Contract.data"), Some(api("Contract.set_data"))))));
    class
}

impl State {
    fn draft(&mut self, instance: &Rc<Instance>) -> &mut Draft {
        self.drafts.entry(Rc::as_ptr(instance).addr()).or_insert_with(|| {
            let (arguments, storage, ty, layout, flags, deployment) = Default::default();
            Draft { _instance: instance.clone(), arguments, storage, ty, layout, flags, deployment }
        })
    }

    /// Whether the errors that no author chose are all alike in the contract being collected.
    pub(super) fn may_reorder_failures(&self) -> bool {
        self.collecting
            .last()
            .is_some_and(|contract| !matches!(contract.errors, ErrorMode::DebugMessage | ErrorMode::FullDebug))
    }

    pub fn set_deployment(&mut self, instance: &Rc<Instance>, id: DeploymentId) {
        self.draft(instance).deployment = Some(id);
    }

    pub(super) fn deployment(&mut self, instance: &Rc<Instance>) -> Option<DeploymentId> {
        self.draft(instance).deployment
    }
}

/// Notes the arguments of a contract's outermost `__init__`.
pub fn watch_constructor(py: &mut Py, function: &Function, scope: &Scope) {
    if &*function.name() == "__init__"
        && let [(_, receiver), arguments @ ..] = &scope.entries()[..]
        && let Ok(instance) = contract_instance(py, receiver)
    {
        py.host.legacy.draft(&instance).arguments.get_or_insert_with(|| arguments.to_vec());
    }
}

pub fn contract_instance(py: &Py, value: &Value) -> Result<Rc<Instance>> {
    match value {
        Value::Instance(instance) if instance.class.inherits(&py.host.legacy.base) => Ok(instance.clone()),
        _ => Err(py.expected("a contract", value)),
    }
}

/// Calls a method of `sp.Contract`.
pub(super) fn method(py: &mut Py, name: &str, mut arguments: Arguments) -> Result<Value> {
    let (instance, span) = (contract_instance(py, &arguments.shift()?)?, py.here);
    let deployment = py.host.legacy.deployment(&instance).filter(|_| py.host.legacy.bodies.is_empty());
    match name {
        "data" if deployment.is_some() => return Ok(scenario::simulated(py, "the storage")),
        "data" => return Ok(node(Expr::new(ExprKind::Storage, span))),
        "set_data" => return commands::assign(py, Expr::new(ExprKind::Storage, span), &arguments.only()?),
        "__getattr__" => {
            return match (&*py.text(&arguments.only()?)?, py.host.legacy.deployment(&instance)) {
                ("address", Some(id)) => Ok(node(scenario::address(py, id))),
                (name @ ("address" | "balance" | "baker" | "typed"), _) => {
                    Ok(scenario::simulated(py, &format!("`{name}`")))
                }
                ("storage", _) => {
                    let declared = &py.host.legacy.draft(&instance).storage.fields;
                    Ok(fields(declared.iter().map(|(name, initial)| (name.clone(), node(initial.value.clone())))))
                }
                ("storage_type", _) => Ok(py
                    .host
                    .legacy
                    .draft(&instance)
                    .ty
                    .as_ref()
                    .map_or(Value::None, |(ty, _)| Sp::Type(ty.clone()).into())),
                _ => Err(py.raise("AttributeError", "no such attribute")),
            };
        }
        "__init__" if arguments.values().next().is_none() => {}
        "__init__" | "init" | "init_storage" | "set_storage" => {
            py.host.legacy.draft(&instance).storage = Storage::default();
            update_storage(py, &instance, arguments)?;
        }
        "update_initial_storage" => update_storage(py, &instance, arguments)?,
        "init_type" => {
            let ty = to_type(py, &arguments.only()?)?;
            weigh_type(py, &ty)?;
            // A subclass declares the whole type again.
            py.host.legacy.draft(&instance).ty = Some((ty, span));
        }
        "init_entry_points_layout" | "init_entrypoints_layout" => {
            py.host.legacy.draft(&instance).layout = Some(to_layout(py, &arguments.only()?)?);
        }
        "add_flag" => {
            let flag = Flag::new(py, arguments)?;
            py.host.legacy.draft(&instance).flags.push(flag);
        }
        _ => {}
    }
    Ok(Value::None)
}

fn initial(py: &mut Py, name: &str, value: &Value, comments: Comments) -> Result<Initial> {
    let mut warnings = Vec::new();
    Ok(Initial { value: to_initial(py, name, value, &mut warnings)?, parameter: None, comments, warnings })
}

fn update_storage(py: &mut Py, instance: &Rc<Instance>, arguments: Arguments) -> Result<()> {
    match &arguments.positional[..] {
        [] | [Value::None] => {}
        [whole] if arguments.keywords.is_empty() => {
            py.host.legacy.draft(instance).storage.whole = Some(initial(py, "storage", whole, Comments::default())?);
        }
        _ => return Err(py.refuse("the storage is one value, or named fields")),
    }
    for (name, value) in &arguments.keywords {
        let comments = comments::keyword_comments(py, &arguments, name);
        if value.is_none() {
            py.host.legacy.draft(instance).storage.fields.shift_remove(name);
            continue;
        }
        let given = py.host.legacy.draft(instance).arguments.iter().flatten();
        let mut same = given.filter(|(parameter, given)| match given.address() {
            Some(address) => value.address() == Some(address),
            None => parameter == name && given.is(value),
        });
        let parameter = same.clone().find(|(parameter, _)| parameter == name).or(same.next());
        let parameter = parameter.map(|(parameter, _)| parameter.clone());
        let value = Initial {
            parameter: parameter.clone(),
            ..initial(py, parameter.as_ref().unwrap_or(name), value, comments)?
        };
        py.host.legacy.draft(instance).storage.fields.insert(name.clone(), value);
    }
    Ok(())
}

/// Puts the `storage` of a compilation target in place of the contract's own, which it gives back.
pub fn replace_storage(py: &mut Py, contract: &Value, storage: &Value) -> Result<Storage> {
    let instance = contract_instance(py, contract)?;
    let former = py.host.legacy.draft(&instance).storage.clone();
    if !storage.is_none() {
        let whole = Some(initial(py, "storage", storage, Comments::default())?);
        py.host.legacy.draft(&instance).storage = Storage { whole, fields: IndexMap::new() };
    }
    Ok(former)
}

pub fn restore_storage(py: &mut Py, contract: &Value, former: Storage) -> Result<()> {
    contract_instance(py, contract).map(|instance| py.host.legacy.draft(&instance).storage = former)
}

/// The storage that a contract is originated with when none is given.
pub(super) fn initial_storage(py: &mut Py, instance: &Rc<Instance>) -> Expr {
    let span = py.here;
    let Storage { whole, fields } = &py.host.legacy.draft(instance).storage;
    let fields: Vec<_> = fields.iter().map(|(name, initial)| Field::new(name.clone(), initial.value.clone())).collect();
    match whole {
        Some(whole) => whole.value.clone(),
        None if fields.is_empty() => convert::unit(span),
        None => Expr::new(ExprKind::Record(fields), span),
    }
}

/// The contract of a class that nothing instantiates. Its constructor's required arguments become parameters.
pub fn without_arguments(py: &mut Py, class: &Rc<Class>) -> Result<Contract> {
    let mut arguments = Vec::new();
    if let Some(Value::Function(init)) = class.find("__init__") {
        let required = init.parameters().skip(1).filter(|(name, _)| !init.has_default(name));
        arguments.extend(required.map(|(name, span)| node(Expr::new(ExprKind::Parameter(name.into()), span))));
    }
    py.here = class.origin.as_ref().map_or(py.here, |(_, span)| *span);
    let is_symbolic = !arguments.is_empty();
    let collected = py.call_with(&Value::Class(class.clone()), arguments).and_then(|object| {
        let instance = contract_instance(py, &object)?;
        collect(py, &instance, &[])
    });
    let (contract, mut warnings) = collected.map_err(|error| {
        let help = format!(
            "if this needs the constructor's arguments, add `sp.add_compilation_target(\"main\", {}(...))`",
            class.name
        );
        let advise = |error: Diagnostic| if is_symbolic { error.help(&help) } else { error };
        Error::Refused(error.into_diagnostics().into_iter().map(advise).collect())
    })?;
    py.warnings.append(&mut warnings);
    Ok(contract)
}

/// A contract that the one being collected originates.
pub(super) fn collect_child(py: &mut Py, instance: &Rc<Instance>) -> Result<Contract> {
    let flags = py.host.legacy.collecting.last().map(|parent| parent.flags.clone()).unwrap_or_default();
    let here = py.here;
    let (contract, _) = py.nested(|py| collect(py, instance, &flags))?;
    py.here = here;
    Ok(contract)
}

/// Runs the members of `instance`, and gives its contract with the warnings about it.
pub fn collect(py: &mut Py, instance: &Rc<Instance>, flags: &[Flag]) -> Result<(Contract, Vec<Diagnostic>)> {
    let class = &instance.class;
    let span = class.origin.as_ref().map_or(py.here, |(_, span)| *span);
    let mut contract = Contract::new(class.name.clone(), Dialect::Legacy, span);
    if let Some((syntax, span)) = &class.origin {
        contract.comments = comments::of_definition(syntax, *span, class.attributes.get("__doc__"));
    }
    let draft = py.host.legacy.draft(instance);
    for flag in flags.iter().chain(&draft.flags) {
        contract.flags.add(&flag.name, flag.value.as_deref(), flag.span)?;
    }
    contract.entrypoints_layout = draft.layout.clone();
    let warnings = set_up(draft, &mut contract);
    let level = "exception_optimization_level";
    if let Some(Value::Str(level)) = instance.attributes.get(level).or_else(|| class.find(level)) {
        contract.flags.add("exceptions", Some(&level), span)?;
    }

    let attributes = class.lineage().rev().flat_map(|class| class.attributes.entries());
    let attributes: IndexMap<Name, Value> = attributes.chain(instance.attributes.entries()).collect();
    py.spend(attributes.len())?;
    let mut members: IndexMap<usize, (&Name, &Member)> = IndexMap::new();
    for (name, value) in &attributes {
        if let Some(member) = member_of(value) {
            members.entry(std::ptr::from_ref(member).addr()).or_insert((name, member));
        }
    }
    let privates = members.iter().filter_map(|(address, (name, member))| match member.decorator.kind {
        Kind::Private { effects, .. } => Some((*address, (Name::clone(name), effects))),
        _ => None,
    });
    let privates = privates.collect();
    py.host.legacy.collecting.push(Collection { privates, flags: flags.to_vec(), errors: contract.flags.errors });
    let methods = methods(py, &Value::Instance(instance.clone()), members.into_values());
    py.host.legacy.collecting.pop();
    contract.methods = methods?;
    Ok((contract, warnings))
}

/// Gives `contract` its storage. A field that took an argument of the constructor takes one still.
fn set_up(draft: &Draft, contract: &mut Contract) -> Vec<Diagnostic> {
    let storage = |span| Expr::new(ExprKind::Storage, span);
    let declared = draft.ty.iter().map(|(ty, span)| Stmt::new(StmtKind::SetType(storage(*span), ty.clone()), *span));
    let (mut body, mut parameters, mut warnings) = (Vec::from_iter(declared), IndexMap::new(), Vec::new());
    let whole = draft.storage.whole.iter().map(|initial| (None, initial));
    for (name, initial) in whole.chain(draft.storage.fields.iter().map(|(name, initial)| (Some(name), initial))) {
        let (span, mut value) = (initial.value.span, initial.value.clone());
        if let Some(parameter) = initial.parameter.as_ref().filter(|parameter| !parameters.contains_key(*parameter)) {
            let local = Local::new(parameter.clone(), span);
            let argument = std::mem::replace(&mut value, Expr::local(&local, span));
            parameters.insert(parameter.clone(), (local, unnamed(&argument).clone()));
        }
        let place = name.map_or_else(|| storage(span), |name| field(storage(span), name, span));
        body.push(Stmt { kind: StmtKind::Assign(place, value), comments: initial.comments.clone(), span });
        warnings.extend(initial.warnings.iter().cloned());
    }
    if parameters.is_empty() {
        contract.setup = body;
        return warnings;
    }
    let parameters: Vec<(Local, Expr)> =
        draft.arguments.iter().flatten().filter_map(|(name, _)| parameters.swap_remove(name)).collect();
    for value in body.iter_mut().flat_map(|statement| parts_mut(&mut statement.kind).0) {
        *value = over_parameters(value, &parameters);
    }
    let (params, arguments) =
        parameters.into_iter().map(|(local, value)| (Param { local, ty: None }, Some(value))).unzip();
    let init = Rc::new(tree::Function::new("__init__", params, body, contract.span));
    contract.construction = Some(Construction { init, arguments });
    warnings
}

/// `value`, with a parameter wherever else its argument is used. Only a literal has one type at every use.
fn over_parameters(value: &Expr, parameters: &[(Local, Expr)]) -> Expr {
    let written = unnamed(value).kind();
    match parameters.iter().find(|(_, argument)| std::ptr::eq(argument.kind(), written)) {
        Some((local, _)) if matches!(written, ExprKind::Literal(literal) if !matches!(literal, Literal::Number(_))) => {
            Expr::local(local, value.span)
        }
        _ => with_operands(value, |operand| over_parameters(operand, parameters)),
    }
}

fn methods<'m>(
    py: &mut Py,
    contract: &Value,
    members: impl Iterator<Item = (&'m Name, &'m Member)>,
) -> Result<Vec<Method>> {
    let (mut methods, mut errors) = (Vec::new(), Vec::new());
    for (attribute, member) in members {
        let role = match &member.decorator.kind {
            Kind::Entrypoint { is_private: true, .. } => continue,
            Kind::Entrypoint { is_lazy: true, .. } => {
                let error = Diagnostic::error(
                    member.decorator.span,
                    "lazy entrypoints have no counterpart in today's languages",
                );
                errors.push(error.help("remove `lazify`: the entrypoint then lives in the script, not in a big map"));
                continue;
            }
            Kind::Entrypoint { check_no_incoming_transfer: check, .. } => {
                Role::Entrypoint { check_no_incoming_transfer: *check }
            }
            Kind::Callback(_) => Role::Entrypoint { check_no_incoming_transfer: None },
            Kind::View(role) => *role,
            Kind::Private { .. } => Role::Private,
        };
        let name = if role == Role::Private { attribute } else { &member.name };
        match functions::of_member(py, contract, member, name.clone()) {
            Ok(function) => methods.push(Method { role, function: Rc::new(function) }),
            Err(error) => errors.extend(error.into_diagnostics()),
        }
    }
    errors.dedup();
    if errors.is_empty() { Ok(methods) } else { Err(errors.into()) }
}

pub(super) fn private_name(py: &Py, member: &Value) -> Option<Name> {
    let address = std::ptr::from_ref(member_of(member)?).addr();
    py.host.legacy.collecting.last()?.privates.get(&address).map(|(name, _)| name.clone())
}

pub(super) fn private_effects(py: &Py, name: &Name) -> Option<Effects> {
    let mut privates = py.host.legacy.collecting.last()?.privates.values();
    privates.find(|(known, _)| known == name).map(|(_, effects)| *effects)
}
