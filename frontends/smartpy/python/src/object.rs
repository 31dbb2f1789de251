//! Scopes, and the objects that hold one: modules, functions, classes and instances.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use indexmap::IndexMap;
use rustpython_parser::ast::{self, Ranged};
use xpile_ir::Span;

use crate::{Name, Syntax, Value};

/// Variables or attributes, in the order in which they were first set.
#[derive(Default)]
pub struct Scope {
    variables: RefCell<IndexMap<Name, Value>>,
    pub(crate) parent: Option<Rc<Scope>>,
}

pub struct Module {
    pub name: Name,
    pub scope: Rc<Scope>,
}

pub struct Function {
    pub syntax: Rc<Syntax>,
    /// The scope in which it was defined.
    pub scope: Rc<Scope>,
    pub attributes: Scope,
    pub(crate) code: Rc<Code>,
    pub(crate) defaults: IndexMap<Name, Value>,
    pub(crate) class_name: Option<Name>,
}

/// The part of a function that is the same each time its definition runs.
pub(crate) struct Code {
    pub name: Name,
    pub parameters: ast::Arguments,
    pub body: Vec<ast::Stmt>,
    pub span: Span,
}

pub struct Class {
    pub name: Name,
    /// In the order in which attributes are looked up.
    pub ancestors: Vec<Rc<Class>>,
    pub attributes: Rc<Scope>,
    /// Its file and its place there, unless it is built in.
    pub origin: Option<(Rc<Syntax>, Span)>,
}

pub struct Instance {
    pub class: Rc<Class>,
    pub attributes: Scope,
}

impl Scope {
    pub(crate) fn inside(parent: &Rc<Scope>) -> Rc<Scope> {
        Rc::new(Scope { variables: RefCell::default(), parent: Some(parent.clone()) })
    }

    /// The variable of this very scope.
    pub fn get(&self, name: &str) -> Option<Value> {
        self.variables.borrow().get(name).cloned()
    }

    /// The variable of this scope or of the nearest one around it.
    pub fn find(&self, name: &str) -> Option<Value> {
        self.outwards().find_map(|scope| scope.get(name))
    }

    pub fn set(&self, name: &str, value: Value) {
        let mut variables = self.variables.borrow_mut();
        match variables.get_mut(name) {
            Some(slot) => *slot = value,
            None => drop(variables.insert(name.into(), value)),
        }
    }

    pub(crate) fn remove(&self, name: &str) -> Option<Value> {
        self.variables.borrow_mut().shift_remove(name)
    }

    pub fn entries(&self) -> Vec<(Name, Value)> {
        self.variables.borrow().iter().map(|(name, value)| (name.clone(), value.clone())).collect()
    }

    pub(crate) fn outwards(&self) -> impl Iterator<Item = &Scope> {
        std::iter::successors(Some(self), |scope| scope.parent.as_deref())
    }
}

impl Function {
    /// Its `__name__`, which a decorator may have changed.
    pub fn name(&self) -> Name {
        match self.attributes.get("__name__") {
            Some(Value::Str(name)) => name,
            _ => self.code.name.clone(),
        }
    }

    pub fn span(&self) -> Span {
        self.code.span
    }

    pub fn body(&self) -> &[ast::Stmt] {
        &self.code.body
    }

    /// The name of the class in whose body it was defined.
    pub fn class_name(&self) -> Option<&Name> {
        self.class_name.as_ref()
    }

    /// The name and place of each positional parameter.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, Span)> {
        self.code.positional().map(|parameter| (parameter.def.arg.as_str(), self.syntax.span(parameter.def.range)))
    }

    /// The place of a positional parameter, with its default.
    pub fn declaration_of(&self, name: &str) -> Option<Span> {
        let parameter = self.code.positional().find(|parameter| parameter.def.arg.as_str() == name)?;
        let default = parameter.default.as_ref().map_or(parameter.def.range, |default| default.range());
        Some(self.syntax.span(parameter.def.range.cover(default)))
    }

    pub fn has_default(&self, parameter: &str) -> bool {
        self.defaults.contains_key(parameter)
    }
}

impl Code {
    pub fn positional(&self) -> impl Iterator<Item = &ast::ArgWithDefault> {
        self.parameters.posonlyargs.iter().chain(&self.parameters.args)
    }
}

impl Class {
    /// A class that no source defines.
    pub fn builtin(name: &str, base: Option<&Rc<Class>>) -> Rc<Class> {
        let ancestors = base.into_iter().flat_map(Class::lineage).cloned().collect();
        Rc::new(Class { name: name.into(), ancestors, attributes: Rc::default(), origin: None })
    }

    /// The class, then its ancestors.
    pub fn lineage(self: &Rc<Class>) -> impl DoubleEndedIterator<Item = &Rc<Class>> {
        std::iter::once(self).chain(&self.ancestors)
    }

    pub fn find(self: &Rc<Class>, name: &str) -> Option<Value> {
        self.lineage().find_map(|class| class.attributes.get(name))
    }

    pub fn inherits(self: &Rc<Class>, base: &Rc<Class>) -> bool {
        self.lineage().any(|class| Rc::ptr_eq(class, base))
    }

    pub(crate) fn is_exception(self: &Rc<Class>) -> bool {
        self.inherits_builtin("BaseException")
    }

    pub(crate) fn is_enumeration(self: &Rc<Class>) -> bool {
        self.inherits_builtin("Enum")
    }

    pub(crate) fn inherits_builtin(self: &Rc<Class>, name: &str) -> bool {
        self.lineage().any(|class| class.origin.is_none() && &*class.name == name)
    }

    /// The ancestors of a class with these bases, in Python's C3 order, if there is one.
    pub(crate) fn linearize(bases: &[Rc<Class>]) -> Option<Vec<Rc<Class>>> {
        let mut lines: Vec<Vec<&Rc<Class>>> = bases.iter().map(|base| base.lineage().rev().collect()).collect();
        lines.push(bases.iter().rev().collect());
        let mut order = Vec::new();
        loop {
            lines.retain(|line| !line.is_empty());
            if lines.is_empty() {
                return Some(order);
            }
            let waits =
                |class| lines.iter().any(|line| line.iter().rev().skip(1).any(|later| Rc::ptr_eq(later, class)));
            let next = *lines.iter().filter_map(|line| line.last()).find(|class| !waits(class))?;
            for line in &mut lines {
                line.pop_if(|class| Rc::ptr_eq(class, next));
            }
            order.push(next.clone());
        }
    }
}

impl Instance {
    pub fn new(class: &Rc<Class>) -> Rc<Instance> {
        Rc::new(Instance { class: class.clone(), attributes: Scope::default() })
    }

    /// What an exception was made with.
    pub(crate) fn arguments(&self) -> Rc<[Value]> {
        match self.attributes.get("args") {
            Some(Value::Tuple(arguments)) => arguments,
            _ => Rc::default(),
        }
    }
}

/// Breaks the cycles among a program's objects when it is dropped, so that their memory is freed.
#[derive(Default)]
pub(crate) struct Cycles {
    pub scopes: Vec<Weak<Scope>>,
    pub instances: Vec<Weak<Instance>>,
}

impl Drop for Cycles {
    fn drop(&mut self) {
        self.scopes.iter().filter_map(Weak::upgrade).for_each(|scope| drop(scope.variables.take()));
        self.instances.iter().filter_map(Weak::upgrade).for_each(|instance| drop(instance.attributes.variables.take()));
    }
}
