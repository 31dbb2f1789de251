//! Python's values. Cloning one shares it, as assignment does in Python.

use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use indexmap::IndexMap;
use num_bigint::BigInt;
use xpile_ir::Diagnostic;

use crate::{Class, Function, Instance, Module};

pub type Name = Rc<str>;

/// The keys and values of a dictionary. A set is one whose values are `None`.
pub type Entries = IndexMap<Key, (Value, Value)>;

#[derive(Clone)]
pub enum Value {
    None,
    NotImplemented,
    Bool(bool),
    Int(Rc<BigInt>),
    Float(f64),
    Str(Name),
    Bytes(Rc<[u8]>),
    Tuple(Rc<[Value]>),
    List(Rc<RefCell<Vec<Value>>>),
    Dict(Rc<RefCell<Entries>>),
    Set(Rc<RefCell<Entries>>),
    /// Start, stop and step.
    Range(Rc<[i64; 3]>),
    /// Its items are computed ahead, and each is given once.
    Iterator(Rc<RefCell<VecDeque<Value>>>),
    Function(Rc<Function>),
    /// A built-in function or type, such as `len`, `int` or `math.floor`.
    Builtin(&'static str),
    /// A method of a built-in type, with its receiver.
    BuiltinMethod(Rc<(Value, Name)>),
    /// A receiver and the function that takes it first.
    Method(Rc<(Value, Value)>),
    StaticMethod(Rc<Value>),
    ClassMethod(Rc<Value>),
    /// A getter and a setter.
    Property(Rc<(Value, Option<Value>)>),
    /// The class after which the search begins, and the receiver.
    Super(Rc<(Rc<Class>, Value)>),
    Class(Rc<Class>),
    Instance(Rc<Instance>),
    Module(Rc<Module>),
    /// An object of the host's.
    Foreign(Rc<dyn Any>),
    /// A value that only running the program for real would give, with the reason.
    Unknown(Rc<Diagnostic>),
}

/// What a dictionary compares its keys by.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Key {
    None,
    Int(BigInt),
    Float(u64),
    Str(Name),
    Bytes(Rc<[u8]>),
    Tuple(Vec<Key>),
    Builtin(&'static str),
    Identity(usize),
}

impl Value {
    pub fn int(number: impl Into<BigInt>) -> Value {
        Value::Int(Rc::new(number.into()))
    }

    pub fn str(text: impl Into<Name>) -> Value {
        Value::Str(text.into())
    }

    pub fn list(items: Vec<Value>) -> Value {
        Value::List(Rc::new(RefCell::new(items)))
    }

    pub fn tuple(items: impl Into<Rc<[Value]>>) -> Value {
        Value::Tuple(items.into())
    }

    pub fn method(receiver: Value, function: Value) -> Value {
        Value::Method(Rc::new((receiver, function)))
    }

    /// A dictionary whose keys are strings.
    pub fn named(entries: impl IntoIterator<Item = (Name, Value)>) -> Value {
        Value::dict(
            entries.into_iter().map(|(name, value)| (Key::Str(name.clone()), (Value::Str(name), value))).collect(),
        )
    }

    pub(crate) fn dict(entries: Entries) -> Value {
        Value::Dict(Rc::new(RefCell::new(entries)))
    }

    pub(crate) fn set(entries: Entries) -> Value {
        Value::Set(Rc::new(RefCell::new(entries)))
    }

    pub(crate) fn iterator(items: Vec<Value>) -> Value {
        Value::Iterator(Rc::new(RefCell::new(items.into())))
    }

    pub fn is_none(&self) -> bool {
        matches!(self, Value::None)
    }

    /// The host's object, if this is one of type `T`.
    pub fn foreign<T: 'static>(&self) -> Option<&T> {
        match self {
            Value::Foreign(object) => object.downcast_ref(),
            _ => None,
        }
    }

    /// An integer, or a boolean or a member of an `IntEnum` as one.
    pub fn integer(&self) -> Option<Rc<BigInt>> {
        match self {
            Value::Int(number) => Some(number.clone()),
            Value::Bool(truth) => Some(Rc::new(u8::from(*truth).into())),
            Value::Instance(member) if member.class.inherits_builtin("IntEnum") => match member.attributes.get("value")
            {
                Some(Value::Int(number)) => Some(number),
                _ => None,
            },
            _ => None,
        }
    }

    /// Where a shared value lives: Python's `id`.
    pub fn address(&self) -> Option<usize> {
        fn of<T: ?Sized>(shared: &Rc<T>) -> Option<usize> {
            Some(Rc::as_ptr(shared).addr())
        }
        match self {
            Value::None | Value::NotImplemented | Value::Bool(_) | Value::Float(_) | Value::Builtin(_) => None,
            Value::Int(shared) => of(shared),
            Value::Str(shared) => of(shared),
            Value::Bytes(shared) => of(shared),
            Value::Tuple(shared) => of(shared),
            Value::List(shared) => of(shared),
            Value::Dict(shared) | Value::Set(shared) => of(shared),
            Value::Range(shared) => of(shared),
            Value::Iterator(shared) => of(shared),
            Value::Function(shared) => of(shared),
            Value::BuiltinMethod(shared) => of(shared),
            Value::Method(shared) => of(shared),
            Value::StaticMethod(shared) | Value::ClassMethod(shared) => of(shared),
            Value::Property(shared) => of(shared),
            Value::Super(shared) => of(shared),
            Value::Class(shared) => of(shared),
            Value::Instance(shared) => of(shared),
            Value::Module(shared) => of(shared),
            Value::Foreign(shared) => of(shared),
            Value::Unknown(shared) => of(shared),
        }
    }

    /// Python's `is`.
    pub fn is(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::None, Value::None) | (Value::NotImplemented, Value::NotImplemented) => true,
            (Value::Bool(left), Value::Bool(right)) => left == right,
            (Value::Int(left), Value::Int(right)) => left == right,
            (Value::Float(left), Value::Float(right)) => left == right,
            (Value::Str(left), Value::Str(right)) => left == right,
            (Value::Builtin(left), Value::Builtin(right)) => left == right,
            _ => self.address().is_some() && self.address() == other.address(),
        }
    }

    pub fn type_name(&self) -> &str {
        match self {
            Value::Instance(instance) => &instance.class.name,
            _ => self.builtin_type(),
        }
    }

    pub(crate) fn builtin_type(&self) -> &'static str {
        match self {
            Value::None => "NoneType",
            Value::NotImplemented => "NotImplementedType",
            Value::Bool(_) => "bool",
            Value::Int(_) => "int",
            Value::Float(_) => "float",
            Value::Str(_) => "str",
            Value::Bytes(_) => "bytes",
            Value::Tuple(_) => "tuple",
            Value::List(_) => "list",
            Value::Dict(_) => "dict",
            Value::Set(_) => "set",
            Value::Range(_) => "range",
            Value::Iterator(_) => "iterator",
            Value::Function(_) | Value::Builtin(_) => "function",
            Value::BuiltinMethod(_) | Value::Method(_) => "method",
            Value::StaticMethod(_) => "staticmethod",
            Value::ClassMethod(_) => "classmethod",
            Value::Property(_) => "property",
            Value::Super(_) => "super",
            Value::Class(_) => "type",
            Value::Module(_) => "module",
            Value::Instance(_) | Value::Foreign(_) | Value::Unknown(_) => "object",
        }
    }
}
